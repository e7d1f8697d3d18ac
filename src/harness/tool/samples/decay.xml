<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="decay">
    <param name="x" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <location id="1" name="always">
      <flow>x' == -x</flow>
    </location>
  </component>
</sspaceex>
