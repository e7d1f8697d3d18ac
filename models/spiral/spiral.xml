<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="spiral">
    <note>Runs turn about (2, 2) at the rate 1, while their radius grows as exp(0.1 t).</note>
    <param name="x" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <location id="1" name="always">
      <flow>
        x' == 0.1*x - y + 1.8 &amp;
        y' == x + 0.1*y - 2.2
      </flow>
    </location>
  </component>
</sspaceex>
