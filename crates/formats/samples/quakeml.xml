<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">
<eventParameters publicID="smi:local/catalogue">
<event publicID="smi:local/11">
  <preferredOriginID>smi:local/11/final</preferredOriginID>
  <origin publicID="smi:local/11/first">
    <time><value>2020-01-31T23:59:57.500Z</value></time>
    <latitude><value>60</value></latitude><longitude><value>-20</value></longitude><depth><value>0</value></depth>
  </origin>
  <origin publicID="smi:local/11/final">
    <time><value>2020-01-31T23:59:58.500Z</value></time>
    <latitude><value>64.05</value></latitude><longitude><value>-21.25</value></longitude><depth><value>3500</value></depth>
    <arrival><pickID>smi:local/11/0</pickID><phase>P</phase><timeWeight>1.0</timeWeight></arrival>
    <arrival><pickID>smi:local/11/1</pickID><phase>S</phase><timeWeight>1.0</timeWeight></arrival>
    <arrival><pickID>smi:local/11/2</pickID><phase>P</phase><timeWeight>0.5</timeWeight></arrival>
  </origin>
  <pick publicID="smi:local/11/0">
    <time><value>2020-01-31T23:59:59.750Z</value></time><waveformID networkCode="XX" stationCode="AAA"/>
  </pick>
  <pick publicID="smi:local/11/1">
    <time><value>2020-02-01T00:00:00.750Z</value></time><waveformID networkCode="XX" stationCode="AAA"/>
  </pick>
  <pick publicID="smi:local/11/2">
    <time><value>2020-02-01T00:00:00.250Z</value></time><waveformID networkCode="XX" stationCode="BBB"/>
  </pick>
</event>
<event publicID="smi:local/12">
  <preferredOriginID>smi:local/12/final</preferredOriginID>
  <origin publicID="smi:local/12/first">
    <time><value>2020-02-02T04:05:05.700Z</value></time>
    <latitude><value>60</value></latitude><longitude><value>-20</value></longitude><depth><value>0</value></depth>
  </origin>
  <origin publicID="smi:local/12/final">
    <time><value>2020-02-02T04:05:06.700Z</value></time>
    <latitude><value>64.1</value></latitude><longitude><value>-21.5</value></longitude><depth><value>5000</value></depth>
    <arrival><pickID>smi:local/12/0</pickID><phase>P</phase><timeWeight>1.0</timeWeight></arrival>
    <arrival><pickID>smi:local/12/1</pickID><phase>P</phase><timeWeight>1.0</timeWeight></arrival>
  </origin>
  <pick publicID="smi:local/12/0">
    <time><value>2020-02-02T04:05:09.200Z</value></time><waveformID networkCode="XX" stationCode="CCC"/>
  </pick>
  <pick publicID="smi:local/12/1">
    <time><value>2020-02-02T04:05:09.820Z</value></time><waveformID networkCode="XX" stationCode="BBB"/>
  </pick>
</event>
</eventParameters>
</q:quakeml>
