<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="akzo">
    <note>Two species are mixed while carbon dioxide (y2) flows in. y6 is in equilibrium with y1 and y4, so the system is a DAE of index 1.</note>
    <param name="y1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y4" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y5" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y6" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <location id="1" name="always">
      <invariant>0 == 115.83*y1*y4 - y6</invariant>
      <flow>
        y1' == -2*18.7*y1^4*sqrt(y2) + 0.58*y3*y4 - 0.58/34.4*y1*y5 - 0.09*y1*y4^2 &amp;
        y2' == -0.5*18.7*y1^4*sqrt(y2) - 0.09*y1*y4^2 - 0.5*0.42*y6^2*sqrt(y2) + 3.3*(0.9/737 - y2) &amp;
        y3' == 18.7*y1^4*sqrt(y2) - 0.58*y3*y4 + 0.58/34.4*y1*y5 &amp;
        y4' == -0.58*y3*y4 + 0.58/34.4*y1*y5 - 2*0.09*y1*y4^2 &amp;
        y5' == 0.58*y3*y4 - 0.58/34.4*y1*y5 + 0.42*y6^2*sqrt(y2)
      </flow>
    </location>
  </component>
</sspaceex>
