<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="caliper">
    <note>A motor with current I moves a brake caliper to the position x0, under a sampled PI controller. Sample k is taken between k*Ts + early and k*Ts + late.</note>
    <param name="I" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="xe" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="xc" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="T" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="p" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="early" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="late" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="L" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="KP" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="KI" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="K" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="d" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="ratio" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="Ts" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="x0" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <location id="1" name="hold">
      <invariant>T &lt;= Ts + late</invariant>
      <flow>
        I' == -p*I + (KP*xe + KI*xc)/L &amp;
        x' == K/(ratio*d)*I &amp;
        xe' == 0 &amp;
        xc' == 0 &amp;
        T' == 1
      </flow>
    </location>
    <transition source="1" target="1">
      <guard>T &gt;= Ts + early</guard>
      <assignment>xe := x0 - x &amp; xc := xc + Ts*(x0 - x) &amp; T := T - Ts</assignment>
    </transition>
  </component>
  <component id="brake">
    <note>p is (R + K*K/d)/L, which is 504 for the nominal resistance R = 0.5.</note>
    <param name="I" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="xe" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="xc" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="T" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="p" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="early" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="late" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <bind component="caliper" as="motor">
      <map key="I">I</map>
      <map key="x">x</map>
      <map key="xe">xe</map>
      <map key="xc">xc</map>
      <map key="T">T</map>
      <map key="p">p</map>
      <map key="early">early</map>
      <map key="late">late</map>
      <map key="L">0.001</map>
      <map key="KP">10000</map>
      <map key="KI">1000</map>
      <map key="K">0.02</map>
      <map key="d">0.1</map>
      <map key="ratio">113.1167</map>
      <map key="Ts">0.0001</map>
      <map key="x0">0.05</map>
    </bind>
  </component>
</sspaceex>
