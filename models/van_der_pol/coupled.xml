<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="damping">
    <note>Two van der Pol oscillators with the damping mu, joined by a spring of stiffness 1.</note>
    <param name="x1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="mu" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <location id="1" name="always">
      <flow>
        x1' == y1 &amp;
        y1' == mu*(1 - x1^2)*y1 - 2*x1 + x2 &amp;
        x2' == y2 &amp;
        y2' == mu*(1 - x2^2)*y2 - 2*x2 + x1
      </flow>
    </location>
  </component>
  <component id="coupling">
    <note>Two van der Pol oscillators with the damping 1, joined by a spring of stiffness b.</note>
    <param name="x1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="b" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <location id="1" name="always">
      <flow>
        x1' == y1 &amp;
        y1' == (1 - x1^2)*y1 + b*(x2 - x1) - x1 &amp;
        x2' == y2 &amp;
        y2' == (1 - x2^2)*y2 - b*(x2 - x1) - x2
      </flow>
    </location>
  </component>
</sspaceex>
