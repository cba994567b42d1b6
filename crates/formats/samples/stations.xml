<?xml version="1.0" encoding="UTF-8"?>
<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2">
<Network code="XX">
  <Station code="AAA" startDate="2019-01-01T00:00:00Z">
    <Latitude>64.0</Latitude><Longitude>-21.2</Longitude><Elevation>250</Elevation>
  </Station>
  <Station code="BBB" startDate="2019-01-01T00:00:00Z">
    <Latitude>64.125</Latitude><Longitude>-21.3</Longitude><Elevation>1000</Elevation>
    <Channel code="HHZ" locationCode="" startDate="2019-01-01T00:00:00Z">
      <Latitude>64.125</Latitude><Longitude>-21.3</Longitude><Elevation>800</Elevation><Depth>200</Depth>
    </Channel>
  </Station>
  <Station code="CCC" startDate="2019-01-01T00:00:00Z">
    <Latitude>64.2</Latitude><Longitude>-21.625</Longitude><Elevation>-40</Elevation>
  </Station>
</Network>
</FDSNStationXML>
