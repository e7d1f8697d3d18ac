<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="robertson">
    <note>Three species react at very different rates. Their sum x + y + z stays the same.</note>
    <param name="x" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="z" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="beta" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="gamma" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <location id="1" name="always">
      <flow>
        x' == -0.4*x + beta*y*z &amp;
        y' == 0.4*x - beta*y*z - gamma*y^2 &amp;
        z' == gamma*y^2
      </flow>
    </location>
  </component>
</sspaceex>
