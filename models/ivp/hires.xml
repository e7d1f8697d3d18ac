<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="hires">
    <note>Eight reactants in a plant's response to strong light.</note>
    <param name="y1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y4" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y5" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y6" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y7" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y8" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <location id="1" name="always">
      <flow>
        y1' == -1.71*y1 + 0.43*y2 + 8.32*y3 + 0.0007 &amp;
        y2' == 1.71*y1 - 8.75*y2 &amp;
        y3' == -10.03*y3 + 0.43*y4 + 0.035*y5 &amp;
        y4' == 8.32*y2 + 1.71*y3 - 1.12*y4 &amp;
        y5' == -1.745*y5 + 0.43*y6 + 0.43*y7 &amp;
        y6' == -280*y6*y8 + 0.69*y4 + 1.71*y5 - 0.43*y6 + 0.69*y7 &amp;
        y7' == 280*y6*y8 - 1.81*y7 &amp;
        y8' == -280*y6*y8 + 1.81*y7
      </flow>
    </location>
  </component>
</sspaceex>
