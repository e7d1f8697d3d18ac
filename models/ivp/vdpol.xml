<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="vdpol">
    <note>A van der Pol oscillator with the damping 1000.</note>
    <param name="y1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <location id="1" name="always">
      <flow>
        y1' == y2 &amp;
        y2' == 1000*(1 - y1^2)*y2 - y1
      </flow>
    </location>
  </component>
</sspaceex>
