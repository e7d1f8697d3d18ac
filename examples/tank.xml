<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="tank">
    <note>A leaking tank whose inflow may vary at will. The level tends to at most 4.</note>
    <param name="level" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="inflow" type="real" local="false" d1="1" d2="1" dynamics="any" controlled="false"/>
    <location id="1" name="open">
      <invariant>0 &lt;= inflow &amp; inflow &lt;= 2</invariant>
      <flow>level' == inflow - 0.5*level</flow>
    </location>
  </component>
</sspaceex>
