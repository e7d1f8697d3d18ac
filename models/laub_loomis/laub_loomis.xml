<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="enzymes">
    <note>A network of seven enzyme activities, after Laub and Loomis.</note>
    <param name="x1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x4" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x5" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x6" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x7" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <location id="1" name="always">
      <flow>
        x1' == 1.4*x3 - 0.9*x1 &amp;
        x2' == 2.5*x5 - 1.5*x2 &amp;
        x3' == 0.6*x7 - 0.8*x2*x3 &amp;
        x4' == 2 - 1.3*x3*x4 &amp;
        x5' == 0.7*x1 - x4*x5 &amp;
        x6' == 0.3*x1 - 3.1*x6 &amp;
        x7' == 1.8*x6 - 1.5*x2*x7
      </flow>
    </location>
  </component>
</sspaceex>
