<seiscomp xmlns="http://geofon.gfz.de/ns/seiscomp-schema/0.14" version="0.14">
<EventParameters>
  <origin publicID="11/first">
    <time><value>2020-01-31T23:59:57.500Z</value></time>
    <latitude><value>60</value></latitude><longitude><value>-20</value></longitude><depth><value>0</value></depth>
  </origin>
  <origin publicID="11/final">
    <time><value>2020-01-31T23:59:58.500Z</value></time>
    <latitude><value>64.05</value></latitude><longitude><value>-21.25</value></longitude><depth><value>3.5</value></depth>
    <arrival><pickID>11/0</pickID><phase>P</phase><weight>1.0</weight></arrival>
    <arrival><pickID>11/1</pickID><phase>S</phase><weight>1.0</weight></arrival>
    <arrival><pickID>11/2</pickID><phase>P</phase><weight>0.5</weight></arrival>
  </origin>
  <pick publicID="11/0">
    <time><value>2020-01-31T23:59:59.750Z</value></time><waveformID networkCode="XX" stationCode="AAA"/>
  </pick>
  <pick publicID="11/1">
    <time><value>2020-02-01T00:00:00.750Z</value></time><waveformID networkCode="XX" stationCode="AAA"/>
  </pick>
  <pick publicID="11/2">
    <time><value>2020-02-01T00:00:00.250Z</value></time><waveformID networkCode="XX" stationCode="BBB"/>
  </pick>
  <origin publicID="12/first">
    <time><value>2020-02-02T04:05:05.700Z</value></time>
    <latitude><value>60</value></latitude><longitude><value>-20</value></longitude><depth><value>0</value></depth>
  </origin>
  <origin publicID="12/final">
    <time><value>2020-02-02T04:05:06.700Z</value></time>
    <latitude><value>64.1</value></latitude><longitude><value>-21.5</value></longitude><depth><value>5</value></depth>
    <arrival><pickID>12/0</pickID><phase>P</phase><weight>1.0</weight></arrival>
    <arrival><pickID>12/1</pickID><phase>P</phase><weight>1.0</weight></arrival>
  </origin>
  <pick publicID="12/0">
    <time><value>2020-02-02T04:05:09.200Z</value></time><waveformID networkCode="XX" stationCode="CCC"/>
  </pick>
  <pick publicID="12/1">
    <time><value>2020-02-02T04:05:09.820Z</value></time><waveformID networkCode="XX" stationCode="BBB"/>
  </pick>
  <event publicID="11">
    <preferredOriginID>11/final</preferredOriginID><originReference>11/first</originReference>
  </event>
  <event publicID="12">
    <preferredOriginID>12/final</preferredOriginID><originReference>12/first</originReference>
  </event>
</EventParameters>
</seiscomp>
