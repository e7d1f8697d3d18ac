<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="populations">
    <note>
      Prey and predators, with a count of the crossings of a circle about the equilibrium. The second line of a guard
      says that the run is crossing in that direction. Without it, a run could jump to and fro at one point of the
      circle, and reach any count.
    </note>
    <param name="x" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="crossings" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <location id="1" name="outside">
      <invariant>(x - 1)^2 + (y - 1)^2 &gt;= 0.161^2</invariant>
      <flow>
        x' == 3*x - 3*x*y &amp;
        y' == x*y - y &amp;
        crossings' == 0
      </flow>
    </location>
    <location id="2" name="inside">
      <invariant>(x - 1)^2 + (y - 1)^2 &lt;= 0.161^2</invariant>
      <flow>
        x' == 3*x - 3*x*y &amp;
        y' == x*y - y &amp;
        crossings' == 0
      </flow>
    </location>
    <transition source="1" target="2">
      <guard>
        (x - 1)^2 + (y - 1)^2 &lt;= 0.161^2 &amp;
        (x - 1)*(3*x - 3*x*y) + (y - 1)*(x*y - y) &lt; 0
      </guard>
      <assignment>crossings := crossings + 1</assignment>
    </transition>
    <transition source="2" target="1">
      <guard>
        (x - 1)^2 + (y - 1)^2 &gt;= 0.161^2 &amp;
        (x - 1)*(3*x - 3*x*y) + (y - 1)*(x*y - y) &gt; 0
      </guard>
      <assignment>crossings := crossings + 1</assignment>
    </transition>
  </component>
</sspaceex>
