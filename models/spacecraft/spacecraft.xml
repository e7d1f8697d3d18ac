<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="chaser">
    <note>A spacecraft closes in on a target at the origin, which circles the Earth, and cuts its thrust at some time in a window. Metres, minutes and kilograms.</note>
    <param name="x" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vx" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vy" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="t" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="mu" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="r" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="mc" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <location id="1" name="approaching">
      <invariant>
        x &lt;= -100 &amp;
        t &lt;= 150
      </invariant>
      <flow>
        x' == vx &amp;
        y' == vy &amp;
        vx' == mu/r^3*x + 2*sqrt(mu/r^3)*vy + mu/r^2 - mu*(r + x)/sqrt((r + x)^2 + y^2)^3
          + (-28.8287*x + 0.1005*y - 1449.9754*vx + 0.0046*vy)/mc &amp;
        vy' == mu/r^3*y - 2*sqrt(mu/r^3)*vx - mu*y/sqrt((r + x)^2 + y^2)^3
          + (-0.087*x - 33.2562*y + 0.00462*vx - 1451.5013*vy)/mc &amp;
        t' == 1
      </flow>
    </location>
    <location id="2" name="attempt">
      <invariant>
        x &gt;= -100 &amp;
        t &lt;= 150
      </invariant>
      <flow>
        x' == vx &amp;
        y' == vy &amp;
        vx' == mu/r^3*x + 2*sqrt(mu/r^3)*vy + mu/r^2 - mu*(r + x)/sqrt((r + x)^2 + y^2)^3
          + (-288.0288*x + 0.1312*y - 9614.9898*vx)/mc &amp;
        vy' == mu/r^3*y - 2*sqrt(mu/r^3)*vx - mu*y/sqrt((r + x)^2 + y^2)^3
          + (-0.1312*x - 288*y - 9614.9883*vy)/mc &amp;
        t' == 1
      </flow>
    </location>
    <location id="3" name="aborting">
      <flow>
        x' == vx &amp;
        y' == vy &amp;
        vx' == mu/r^3*x + 2*sqrt(mu/r^3)*vy + mu/r^2 - mu*(r + x)/sqrt((r + x)^2 + y^2)^3 &amp;
        vy' == mu/r^3*y - 2*sqrt(mu/r^3)*vx - mu*y/sqrt((r + x)^2 + y^2)^3 &amp;
        t' == 1
      </flow>
    </location>
    <transition source="1" target="2">
      <guard>x &gt;= -100</guard>
    </transition>
    <transition source="1" target="3">
      <guard>120 &lt;= t &lt;= 150</guard>
    </transition>
    <transition source="2" target="3">
      <guard>120 &lt;= t &lt;= 150</guard>
    </transition>
  </component>
</sspaceex>
