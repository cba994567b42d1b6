<?xml version='1.0' encoding='utf-8'?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
  <eventParameters publicID="smi:local/974801d0-6ae1-493d-8eea-695853e05763">
    <event publicID="smi:local/event/1">
      <preferredOriginID>smi:local/4e614401-ebc0-4053-b41b-2b9bc04f8ff0</preferredOriginID>
      <origin publicID="smi:local/985f54c8-b709-438a-b5a1-aff1edc1cfb4">
        <time>
          <value>2021-03-04T05:06:07.250000Z</value>
        </time>
        <latitude>
          <value>44.19684446807118</value>
        </latitude>
        <longitude>
          <value>12.252739540881205</value>
        </longitude>
        <depth>
          <value>6155.619176847293</value>
        </depth>
        <arrival publicID="smi:local/0ea59050-05c0-4266-8f02-e37808c80a80">
          <pickID>smi:local/3e051cf0-524b-4e88-ade7-02087672bdff</pickID>
          <phase>P</phase>
        </arrival>
        <arrival publicID="smi:local/4913ac3c-8cbb-46a3-95e0-062efce08cfc">
          <pickID>smi:local/1cba33aa-606d-46ee-aa90-878436c1aa0d</pickID>
          <phase>S</phase>
        </arrival>
        <arrival publicID="smi:local/1940666c-9ee5-44d1-85d7-b4278925fc37">
          <pickID>smi:local/f927cdca-dc8f-47c3-877e-ece7c4ad06c1</pickID>
          <phase>P</phase>
        </arrival>
        <arrival publicID="smi:local/808337b6-08ad-4924-a770-1705aeb30c76">
          <pickID>smi:local/3cea72ce-e689-4e35-99ff-e75f2fadd416</pickID>
          <phase>S</phase>
        </arrival>
        <arrival publicID="smi:local/42cba2e5-7a9a-4d78-b098-80b5117da6e5">
          <pickID>smi:local/772c37f2-a86a-4d3a-9961-eab478a812d7</pickID>
          <phase>P</phase>
        </arrival>
        <arrival publicID="smi:local/d6296902-eddc-4ba8-961c-6fa8ec401006">
          <pickID>smi:local/f8ad8a3c-fdf9-4582-8437-9add4bec08c1</pickID>
          <phase>S</phase>
        </arrival>
        <arrival publicID="smi:local/86512c9c-7333-472d-8911-6366f2fbdba5">
          <pickID>smi:local/dcf9a255-e66f-4d11-be35-18566382719f</pickID>
          <phase>P</phase>
        </arrival>
        <arrival publicID="smi:local/d3ded360-990f-4aa9-88f2-4784c8145776">
          <pickID>smi:local/6fc6f672-2850-4dde-9a84-ee0b0dfeec10</pickID>
          <phase>S</phase>
        </arrival>
        <arrival publicID="smi:local/8a38aa67-5f10-435a-9580-f919d355a585">
          <pickID>smi:local/cc23d103-ea09-41ef-8300-d90802f0b963</pickID>
          <phase>P</phase>
        </arrival>
        <arrival publicID="smi:local/3bfdfe75-0d2b-4441-b4c1-5e344c38e46f">
          <pickID>smi:local/ee985552-5b19-4bae-8678-2790adad7848</pickID>
          <phase>S</phase>
        </arrival>
        <arrival publicID="smi:local/07cd8bde-9f4c-47ec-abf2-5afbab0acef5">
          <pickID>smi:local/5f960df8-5930-4002-a965-faf74b3c450e</pickID>
          <phase>P</phase>
        </arrival>
        <arrival publicID="smi:local/61857e77-a7eb-49a3-97cc-c3c96a253fba">
          <pickID>smi:local/bd5e2760-32e2-4ddb-b46e-01faa4bafdbc</pickID>
          <phase>S</phase>
        </arrival>
        <arrival publicID="smi:local/14f2026e-302b-43e0-a2ae-3150cbf9f4b1">
          <pickID>smi:local/ccd8992e-ebaf-448f-8be1-1d6c5010b5fd</pickID>
          <phase>P</phase>
        </arrival>
        <arrival publicID="smi:local/1e949e6e-b0dc-4180-a978-0b5d63b2bb6d">
          <pickID>smi:local/f01fd47c-4eb8-4813-b30c-c84f2b4eb92d</pickID>
          <phase>S</phase>
        </arrival>
        <arrival publicID="smi:local/61d685b6-2690-4c55-a6ef-8b90b7694fc9">
          <pickID>smi:local/47f624ab-720b-47e6-b227-2736ae9e3f47</pickID>
          <phase>P</phase>
        </arrival>
        <arrival publicID="smi:local/5f637561-0067-43c8-a04d-5a7b061d135d">
          <pickID>smi:local/3bc445e8-8104-4ea8-b6ae-f4b4265e33b8</pickID>
          <phase>S</phase>
        </arrival>
        <arrival publicID="smi:local/dc61ccb6-70c9-407d-8709-8f05bedc8616">
          <pickID>smi:local/6e1736a8-1146-4143-b995-4b6952ca3a73</pickID>
          <phase>P</phase>
        </arrival>
        <arrival publicID="smi:local/dafd0d71-e04e-41d3-a2b3-1be932728b62">
          <pickID>smi:local/87a7f8de-52a5-491c-ad27-a6659aa0deba</pickID>
          <phase>S</phase>
        </arrival>
        <arrival publicID="smi:local/0edecd67-efff-40a1-bdd0-aaf80d12977a">
          <pickID>smi:local/07e10f17-e117-4c87-9368-8a736bac606a</pickID>
          <phase>P</phase>
        </arrival>
        <arrival publicID="smi:local/a933442f-96b1-4d8f-9a22-6d5ed10abcbf">
          <pickID>smi:local/3cb6f566-043b-4377-817b-b473700c05cd</pickID>
          <phase>S</phase>
        </arrival>
      </origin>
      <origin publicID="smi:local/4e614401-ebc0-4053-b41b-2b9bc04f8ff0">
        <time>
          <value>2021-03-04T05:06:07.250000Z</value>
        </time>
        <latitude>
          <value>44.19684446807118</value>
        </latitude>
        <longitude>
          <value>12.252739540881205</value>
        </longitude>
        <depth>
          <value>6155.619176847293</value>
        </depth>
      </origin>
      <pick publicID="smi:local/3e051cf0-524b-4e88-ade7-02087672bdff">
        <time>
          <value>2021-03-04T05:06:11.133401Z</value>
          <uncertainty>0.02</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K00A" locationCode="" channelCode="HHZ"></waveformID>
      </pick>
      <pick publicID="smi:local/1cba33aa-606d-46ee-aa90-878436c1aa0d">
        <time>
          <value>2021-03-04T05:06:13.968284Z</value>
          <uncertainty>0.06</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K00A" locationCode="" channelCode="HHE"></waveformID>
      </pick>
      <pick publicID="smi:local/f927cdca-dc8f-47c3-877e-ece7c4ad06c1">
        <time>
          <value>2021-03-04T05:06:09.925585Z</value>
          <uncertainty>0.02</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K01A" locationCode="" channelCode="HHZ"></waveformID>
      </pick>
      <pick publicID="smi:local/3cea72ce-e689-4e35-99ff-e75f2fadd416">
        <time>
          <value>2021-03-04T05:06:11.878762Z</value>
          <uncertainty>0.06</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K01A" locationCode="" channelCode="HHE"></waveformID>
      </pick>
      <pick publicID="smi:local/772c37f2-a86a-4d3a-9961-eab478a812d7">
        <time>
          <value>2021-03-04T05:06:09.408199Z</value>
          <uncertainty>0.02</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K02A" locationCode="" channelCode="HHZ"></waveformID>
      </pick>
      <pick publicID="smi:local/f8ad8a3c-fdf9-4582-8437-9add4bec08c1">
        <time>
          <value>2021-03-04T05:06:10.983685Z</value>
          <uncertainty>0.06</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K02A" locationCode="" channelCode="HHE"></waveformID>
      </pick>
      <pick publicID="smi:local/dcf9a255-e66f-4d11-be35-18566382719f">
        <time>
          <value>2021-03-04T05:06:10.740989Z</value>
          <uncertainty>0.02</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K03A" locationCode="" channelCode="HHZ"></waveformID>
      </pick>
      <pick publicID="smi:local/6fc6f672-2850-4dde-9a84-ee0b0dfeec10">
        <time>
          <value>2021-03-04T05:06:13.289411Z</value>
          <uncertainty>0.06</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K03A" locationCode="" channelCode="HHE"></waveformID>
      </pick>
      <pick publicID="smi:local/cc23d103-ea09-41ef-8300-d90802f0b963">
        <time>
          <value>2021-03-04T05:06:11.497641Z</value>
          <uncertainty>0.02</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K04A" locationCode="" channelCode="HHZ"></waveformID>
      </pick>
      <pick publicID="smi:local/ee985552-5b19-4bae-8678-2790adad7848">
        <time>
          <value>2021-03-04T05:06:14.598420Z</value>
          <uncertainty>0.06</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K04A" locationCode="" channelCode="HHE"></waveformID>
      </pick>
      <pick publicID="smi:local/5f960df8-5930-4002-a965-faf74b3c450e">
        <time>
          <value>2021-03-04T05:06:10.510783Z</value>
          <uncertainty>0.02</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K05A" locationCode="" channelCode="HHZ"></waveformID>
      </pick>
      <pick publicID="smi:local/bd5e2760-32e2-4ddb-b46e-01faa4bafdbc">
        <time>
          <value>2021-03-04T05:06:12.891155Z</value>
          <uncertainty>0.06</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K05A" locationCode="" channelCode="HHE"></waveformID>
      </pick>
      <pick publicID="smi:local/ccd8992e-ebaf-448f-8be1-1d6c5010b5fd">
        <time>
          <value>2021-03-04T05:06:08.449961Z</value>
          <uncertainty>0.02</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K06A" locationCode="" channelCode="HHZ"></waveformID>
      </pick>
      <pick publicID="smi:local/f01fd47c-4eb8-4813-b30c-c84f2b4eb92d">
        <time>
          <value>2021-03-04T05:06:09.325932Z</value>
          <uncertainty>0.06</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K06A" locationCode="" channelCode="HHE"></waveformID>
      </pick>
      <pick publicID="smi:local/47f624ab-720b-47e6-b227-2736ae9e3f47">
        <time>
          <value>2021-03-04T05:06:08.683079Z</value>
          <uncertainty>0.02</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K07A" locationCode="" channelCode="HHZ"></waveformID>
      </pick>
      <pick publicID="smi:local/3bc445e8-8104-4ea8-b6ae-f4b4265e33b8">
        <time>
          <value>2021-03-04T05:06:09.729226Z</value>
          <uncertainty>0.06</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K07A" locationCode="" channelCode="HHE"></waveformID>
      </pick>
      <pick publicID="smi:local/6e1736a8-1146-4143-b995-4b6952ca3a73">
        <time>
          <value>2021-03-04T05:06:09.321930Z</value>
          <uncertainty>0.02</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K08A" locationCode="" channelCode="HHZ"></waveformID>
      </pick>
      <pick publicID="smi:local/87a7f8de-52a5-491c-ad27-a6659aa0deba">
        <time>
          <value>2021-03-04T05:06:10.834439Z</value>
          <uncertainty>0.06</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K08A" locationCode="" channelCode="HHE"></waveformID>
      </pick>
      <pick publicID="smi:local/07e10f17-e117-4c87-9368-8a736bac606a">
        <time>
          <value>2021-03-04T05:06:09.792398Z</value>
          <uncertainty>0.02</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K09A" locationCode="" channelCode="HHZ"></waveformID>
      </pick>
      <pick publicID="smi:local/3cb6f566-043b-4377-817b-b473700c05cd">
        <time>
          <value>2021-03-04T05:06:11.648349Z</value>
          <uncertainty>0.06</uncertainty>
        </time>
        <waveformID networkCode="XX" stationCode="K09A" locationCode="" channelCode="HHE"></waveformID>
      </pick>
    </event>
  </eventParameters>
</q:quakeml>
