<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="decay">
    <param name="x" type="real" dynamics="any"/>
    <location id="1" name="always"><flow>x' == -x</flow></location>
  </component>
  <component id="logistic">
    <param name="x" type="real" dynamics="any"/>
    <param name="y" type="real" dynamics="any"/>
    <location id="1" name="always"><flow>x' == x - x^2 &amp; y' == log(x) - sin(y)</flow></location>
  </component>
  <component id="explosion">
    <param name="x" type="real" dynamics="any"/>
    <location id="1" name="always"><flow>x' == x^2</flow></location>
  </component>
  <component id="tank">
    <param name="x" type="real" dynamics="any"/>
    <param name="u" type="real" dynamics="any" controlled="false"/>
    <location id="1" name="always"><invariant>0 &lt;= u &lt;= 1</invariant><flow>x' == u - x</flow></location>
  </component>
  <component id="capped">
    <param name="x" type="real" dynamics="any"/>
    <param name="u" type="real" dynamics="any" controlled="false"/>
    <location id="1" name="always">
      <invariant>0 &lt;= u &lt;= 1 &amp; x &lt;= 0.5</invariant>
      <flow>x' == u - x</flow>
    </location>
  </component>
  <component id="valve">
    <param name="x" type="real" dynamics="any"/>
    <param name="c" type="real" dynamics="any"/>
    <param name="u" type="real" dynamics="any" controlled="false"/>
    <param name="closes" type="real" dynamics="const"/>
    <location id="1" name="open">
      <invariant>0 &lt;= u &lt;= 1 &amp; c &lt;= closes</invariant>
      <flow>x' == u &amp; c' == 1</flow>
    </location>
    <location id="2" name="shut"><invariant>0 &lt;= u &lt;= 1</invariant><flow>x' == 0 &amp; c' == 0</flow></location>
    <transition source="1" target="2"><guard>c &gt;= closes</guard><assignment>x := 2*x</assignment></transition>
  </component>
  <component id="ball">
    <param name="x" type="real" dynamics="any"/>
    <param name="v" type="real" dynamics="any"/>
    <location id="1" name="flying"><invariant>x &gt;= 0</invariant><flow>x' == v &amp; v' == -10</flow></location>
    <transition source="1" target="1">
      <guard>x == 0 &amp; v &lt; 0</guard>
      <assignment>v := -0.75*v</assignment>
    </transition>
  </component>
  <component id="handover">
    <param name="x" type="real" dynamics="any"/>
    <location id="1" name="low"><invariant>x &lt;= 2</invariant><flow>x' == x</flow></location>
    <location id="2" name="high"><invariant>x &gt;= 2</invariant><flow>x' == x</flow></location>
    <transition source="1" target="2"><guard>x &gt;= 2</guard></transition>
  </component>
  <component id="flicker">
    <param name="x" type="real" dynamics="any"/>
    <location id="1" name="on"><flow>x' == 1 - x</flow></location>
    <location id="2" name="off"><flow>x' == -x</flow></location>
    <transition source="1" target="2"/>
    <transition source="2" target="1"/>
  </component>
  <component id="coast">
    <param name="x" type="real" dynamics="any"/>
    <location id="1" name="rising"><invariant>0 &lt;= x &lt;= 1</invariant><flow>x' == 1</flow></location>
    <location id="2" name="falling"><invariant>0 &lt;= x &lt;= 3</invariant><flow>x' == -x</flow></location>
    <transition source="1" target="2"><guard>x &gt;= 1</guard></transition>
  </component>
</sspaceex>
