<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="rober">
    <note>Robertson's reaction with its original rates.</note>
    <param name="y1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <location id="1" name="always">
      <flow>
        y1' == -0.04*y1 + 1e4*y2*y3 &amp;
        y2' == 0.04*y1 - 1e4*y2*y3 - 3e7*y2^2 &amp;
        y3' == 3e7*y2^2
      </flow>
    </location>
  </component>
</sspaceex>
