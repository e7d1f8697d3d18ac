<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="orego">
    <note>The Oregonator, a model of the oscillating Belousov-Zhabotinsky reaction.</note>
    <param name="y1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <location id="1" name="always">
      <flow>
        y1' == 77.27*(y2 - y1*y2 + y1 - 8.375e-6*y1^2) &amp;
        y2' == (y3 - y2 - y1*y2)/77.27 &amp;
        y3' == 0.161*(y1 - y3)
      </flow>
    </location>
  </component>
</sspaceex>
