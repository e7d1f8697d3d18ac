<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="chaser">
    <note>A spacecraft closes in on a target at the origin. Metres and minutes.</note>
    <param name="x" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vx" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vy" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="t" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <location id="1" name="approach">
      <invariant>x &lt;= -100</invariant>
      <flow>
        x' == vx &amp;
        y' == vy &amp;
        vx' == -0.057599765881773*x + 0.000200959896519766*y - 2.89995083970656*vx + 0.00877200894463775*vy &amp;
        vy' == -0.000174031357370456*x - 0.0665123984901026*y - 0.00875351105536225*vx - 2.90300269286856*vy &amp;
        t' == 1
      </flow>
    </location>
    <location id="2" name="attempt">
      <invariant>
        x &gt;= -100 &amp;
        x &lt;= 100 &amp;
        y &gt;= -100 &amp;
        y &lt;= 100 &amp;
        x + y &gt;= -141.1 &amp;
        x + y &lt;= 141.1 &amp;
        x - y &gt;= -141.1 &amp;
        x - y &lt;= 141.1
      </invariant>
      <flow>
        x' == vx &amp;
        y' == vy &amp;
        vx' == -0.575999943070835*x + 0.000262486079431672*y - 19.2299795908647*vx + 0.00876275931760007*vy &amp;
        vy' == -0.000262486080737868*x - 0.575999940191886*y - 0.00876276068239993*vx - 19.2299765959399*vy &amp;
        t' == 1
      </flow>
    </location>
    <transition source="1" target="2">
      <guard>
        x &gt;= -100 &amp;
        x &lt;= 100 &amp;
        y &gt;= -100 &amp;
        y &lt;= 100 &amp;
        x + y &gt;= -141.1 &amp;
        x + y &lt;= 141.1 &amp;
        x - y &gt;= -141.1 &amp;
        x - y &lt;= 141.1
      </guard>
    </transition>
  </component>
  <component id="mission">
    <note>The spacecraft alone.</note>
    <param name="x" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vx" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vy" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="t" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <bind component="chaser" as="craft">
      <map key="x">x</map>
      <map key="y">y</map>
      <map key="vx">vx</map>
      <map key="vy">vy</map>
      <map key="t">t</map>
    </bind>
  </component>
</sspaceex>
