<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="meshing">
    <note>A sleeve is pushed between two teeth of a gear and bounces off their flanks. I adds up the impulses. S and C are the sine and cosine of the flank angle.</note>
    <param name="vx" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vy" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="px" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="py" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="I" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="t" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="ms" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="mg" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="Jg" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="Rs" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="Fs" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="Tf" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="zeta" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="depth" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="S" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="C" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <location id="1" name="free">
      <invariant>px &lt;= depth &amp; py &lt;= -px*S/C &amp; -py &lt;= -px*S/C</invariant>
      <flow>
        vx' == Fs/ms &amp;
        vy' == -Rs*Tf/Jg &amp;
        px' == vx &amp;
        py' == vy &amp;
        I' == 0 &amp;
        t' == 1
      </flow>
    </location>
    <location id="2" name="meshed">
      <flow>vx' == 0 &amp; vy' == 0 &amp; px' == 0 &amp; py' == 0 &amp; I' == 0 &amp; t' == 1</flow>
    </location>
    <transition source="1" target="1">
      <guard>py &gt;= -px*S/C &amp; S*vx + C*vy &gt; 0</guard>
      <assignment>
        vx := vx - S/ms*(1 + zeta)*ms*mg*(S*vx + C*vy)/(ms*C*C + mg*S*S) &amp;
        vy := vy - C/mg*(1 + zeta)*ms*mg*(S*vx + C*vy)/(ms*C*C + mg*S*S) &amp;
        I := I + (1 + zeta)*ms*mg*(S*vx + C*vy)/(ms*C*C + mg*S*S)
      </assignment>
    </transition>
    <transition source="1" target="1">
      <guard>-py &gt;= -px*S/C &amp; S*vx - C*vy &gt; 0</guard>
      <assignment>
        vx := vx - S/ms*(1 + zeta)*ms*mg*(S*vx - C*vy)/(ms*C*C + mg*S*S) &amp;
        vy := vy + C/mg*(1 + zeta)*ms*mg*(S*vx - C*vy)/(ms*C*C + mg*S*S) &amp;
        I := I + (1 + zeta)*ms*mg*(S*vx - C*vy)/(ms*C*C + mg*S*S)
      </assignment>
    </transition>
    <transition source="1" target="2">
      <guard>px &gt;= depth</guard>
      <assignment>I := I + ms*(vx + vy) &amp; vx := 0 &amp; vy := 0</assignment>
    </transition>
  </component>
  <component id="gearbox">
    <note>The flank angle is 36 degrees; its sine and cosine are given to 25 places.</note>
    <param name="vx" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vy" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="px" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="py" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="I" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="t" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <bind component="meshing" as="sleeve">
      <map key="vx">vx</map>
      <map key="vy">vy</map>
      <map key="px">px</map>
      <map key="py">py</map>
      <map key="I">I</map>
      <map key="t">t</map>
      <map key="ms">3.2</map>
      <map key="mg">18.1</map>
      <map key="Jg">0.7</map>
      <map key="Rs">0.08</map>
      <map key="Fs">70</map>
      <map key="Tf">1</map>
      <map key="zeta">0.9</map>
      <map key="depth">-0.003</map>
      <map key="S">0.5877852522924731291687060</map>
      <map key="C">0.8090169943749474241022934</map>
    </bind>
  </component>
</sspaceex>
