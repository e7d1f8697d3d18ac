<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="pollu">
    <note>Air pollution: 20 compounds in 25 reactions. Each term is the rate of one reaction.</note>
    <param name="y1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y4" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y5" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y6" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y7" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y8" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y9" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y10" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y11" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y12" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y13" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y14" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y15" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y16" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y17" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y18" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y19" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y20" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <location id="1" name="always">
      <flow>
        y1' == 26.6*y2*y4 + 12300*y5*y2 + 16500*y11*y2 + 0.022*y13 + 12000*y10*y2 + 5.78*y19 + 3.12*y20 - 0.35*y1 - 9000*y11*y1 - 16300*y1*y6 - 0.0474*y1*y4 - 1780*y19*y1 &amp;
        y2' == 0.35*y1 + 2.1*y19 - 26.6*y2*y4 - 12300*y5*y2 - 16500*y11*y2 - 12000*y10*y2 &amp;
        y3' == 0.35*y1 + 0.0175*y4 + 4.44e11*y16 + 5.78*y19 - 4.8e6*y3 &amp;
        y4' == 4.8e6*y3 - 26.6*y2*y4 - 0.00035*y4 - 0.0175*y4 - 0.0474*y1*y4 &amp;
        y5' == 2*0.00086*y7 + 15000*y7*y6 + 0.00013*y9 + 1.88*y14 + 1240*y17*y6 - 12300*y5*y2 &amp;
        y6' == 12300*y5*y2 + 2*1e8*y16 - 15000*y7*y6 - 24000*y9*y6 - 16300*y1*y6 - 1240*y17*y6 &amp;
        y7' == 1.88*y14 - 0.00086*y7 - 0.00082*y7 - 15000*y7*y6 &amp;
        y8' == 0.00086*y7 + 0.00082*y7 + 15000*y7*y6 + 0.00013*y9 &amp;
        y9' == -0.00013*y9 - 24000*y9*y6 &amp;
        y10' == 0.00013*y9 + 16500*y11*y2 - 12000*y10*y2 &amp;
        y11' == 24000*y9*y6 + 0.022*y13 - 16500*y11*y2 - 9000*y11*y1 &amp;
        y12' == 16500*y11*y2 &amp;
        y13' == 9000*y11*y1 - 0.022*y13 &amp;
        y14' == 12000*y10*y2 - 1.88*y14 &amp;
        y15' == 16300*y1*y6 &amp;
        y16' == 0.00035*y4 - 1e8*y16 - 4.44e11*y16 &amp;
        y17' == -1240*y17*y6 &amp;
        y18' == 1240*y17*y6 &amp;
        y19' == 0.0474*y1*y4 + 3.12*y20 - 2.1*y19 - 5.78*y19 - 1780*y19*y1 &amp;
        y20' == 1780*y19*y1 - 3.12*y20
      </flow>
    </location>
  </component>
</sspaceex>
