<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="e5">
    <note>A pyrolysis whose rates span 19 orders of magnitude. y2 - y3 - y4 stays the same.</note>
    <param name="y1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y4" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <location id="1" name="always">
      <flow>
        y1' == -7.89e-10*y1 - 1.1e7*y1*y3 &amp;
        y2' == 7.89e-10*y1 - 1.13e9*y2*y3 &amp;
        y3' == 7.89e-10*y1 - 1.1e7*y1*y3 - 1.13e9*y2*y3 + 1130*y4 &amp;
        y4' == 1.1e7*y1*y3 - 1130*y4
      </flow>
    </location>
  </component>
</sspaceex>
