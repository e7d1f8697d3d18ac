<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="pleiades">
    <note>Seven stars attract each other in a plane. Star j has the mass j.</note>
    <param name="x1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x4" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x5" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x6" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x7" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y4" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y5" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y6" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y7" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vx1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vx2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vx3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vx4" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vx5" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vx6" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vx7" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vy1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vy2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vy3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vy4" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vy5" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vy6" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="vy7" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <location id="1" name="always">
      <flow>
        x1' == vx1 &amp;
        x2' == vx2 &amp;
        x3' == vx3 &amp;
        x4' == vx4 &amp;
        x5' == vx5 &amp;
        x6' == vx6 &amp;
        x7' == vx7 &amp;
        y1' == vy1 &amp;
        y2' == vy2 &amp;
        y3' == vy3 &amp;
        y4' == vy4 &amp;
        y5' == vy5 &amp;
        y6' == vy6 &amp;
        y7' == vy7 &amp;
        vx1' == 2*(x2 - x1)/((x1 - x2)^2 + (y1 - y2)^2)^1.5 + 3*(x3 - x1)/((x1 - x3)^2 + (y1 - y3)^2)^1.5
          + 4*(x4 - x1)/((x1 - x4)^2 + (y1 - y4)^2)^1.5 + 5*(x5 - x1)/((x1 - x5)^2 + (y1 - y5)^2)^1.5
          + 6*(x6 - x1)/((x1 - x6)^2 + (y1 - y6)^2)^1.5 + 7*(x7 - x1)/((x1 - x7)^2 + (y1 - y7)^2)^1.5 &amp;
        vx2' == (x1 - x2)/((x1 - x2)^2 + (y1 - y2)^2)^1.5 + 3*(x3 - x2)/((x2 - x3)^2 + (y2 - y3)^2)^1.5
          + 4*(x4 - x2)/((x2 - x4)^2 + (y2 - y4)^2)^1.5 + 5*(x5 - x2)/((x2 - x5)^2 + (y2 - y5)^2)^1.5
          + 6*(x6 - x2)/((x2 - x6)^2 + (y2 - y6)^2)^1.5 + 7*(x7 - x2)/((x2 - x7)^2 + (y2 - y7)^2)^1.5 &amp;
        vx3' == (x1 - x3)/((x1 - x3)^2 + (y1 - y3)^2)^1.5 + 2*(x2 - x3)/((x2 - x3)^2 + (y2 - y3)^2)^1.5
          + 4*(x4 - x3)/((x3 - x4)^2 + (y3 - y4)^2)^1.5 + 5*(x5 - x3)/((x3 - x5)^2 + (y3 - y5)^2)^1.5
          + 6*(x6 - x3)/((x3 - x6)^2 + (y3 - y6)^2)^1.5 + 7*(x7 - x3)/((x3 - x7)^2 + (y3 - y7)^2)^1.5 &amp;
        vx4' == (x1 - x4)/((x1 - x4)^2 + (y1 - y4)^2)^1.5 + 2*(x2 - x4)/((x2 - x4)^2 + (y2 - y4)^2)^1.5
          + 3*(x3 - x4)/((x3 - x4)^2 + (y3 - y4)^2)^1.5 + 5*(x5 - x4)/((x4 - x5)^2 + (y4 - y5)^2)^1.5
          + 6*(x6 - x4)/((x4 - x6)^2 + (y4 - y6)^2)^1.5 + 7*(x7 - x4)/((x4 - x7)^2 + (y4 - y7)^2)^1.5 &amp;
        vx5' == (x1 - x5)/((x1 - x5)^2 + (y1 - y5)^2)^1.5 + 2*(x2 - x5)/((x2 - x5)^2 + (y2 - y5)^2)^1.5
          + 3*(x3 - x5)/((x3 - x5)^2 + (y3 - y5)^2)^1.5 + 4*(x4 - x5)/((x4 - x5)^2 + (y4 - y5)^2)^1.5
          + 6*(x6 - x5)/((x5 - x6)^2 + (y5 - y6)^2)^1.5 + 7*(x7 - x5)/((x5 - x7)^2 + (y5 - y7)^2)^1.5 &amp;
        vx6' == (x1 - x6)/((x1 - x6)^2 + (y1 - y6)^2)^1.5 + 2*(x2 - x6)/((x2 - x6)^2 + (y2 - y6)^2)^1.5
          + 3*(x3 - x6)/((x3 - x6)^2 + (y3 - y6)^2)^1.5 + 4*(x4 - x6)/((x4 - x6)^2 + (y4 - y6)^2)^1.5
          + 5*(x5 - x6)/((x5 - x6)^2 + (y5 - y6)^2)^1.5 + 7*(x7 - x6)/((x6 - x7)^2 + (y6 - y7)^2)^1.5 &amp;
        vx7' == (x1 - x7)/((x1 - x7)^2 + (y1 - y7)^2)^1.5 + 2*(x2 - x7)/((x2 - x7)^2 + (y2 - y7)^2)^1.5
          + 3*(x3 - x7)/((x3 - x7)^2 + (y3 - y7)^2)^1.5 + 4*(x4 - x7)/((x4 - x7)^2 + (y4 - y7)^2)^1.5
          + 5*(x5 - x7)/((x5 - x7)^2 + (y5 - y7)^2)^1.5 + 6*(x6 - x7)/((x6 - x7)^2 + (y6 - y7)^2)^1.5 &amp;
        vy1' == 2*(y2 - y1)/((x1 - x2)^2 + (y1 - y2)^2)^1.5 + 3*(y3 - y1)/((x1 - x3)^2 + (y1 - y3)^2)^1.5
          + 4*(y4 - y1)/((x1 - x4)^2 + (y1 - y4)^2)^1.5 + 5*(y5 - y1)/((x1 - x5)^2 + (y1 - y5)^2)^1.5
          + 6*(y6 - y1)/((x1 - x6)^2 + (y1 - y6)^2)^1.5 + 7*(y7 - y1)/((x1 - x7)^2 + (y1 - y7)^2)^1.5 &amp;
        vy2' == (y1 - y2)/((x1 - x2)^2 + (y1 - y2)^2)^1.5 + 3*(y3 - y2)/((x2 - x3)^2 + (y2 - y3)^2)^1.5
          + 4*(y4 - y2)/((x2 - x4)^2 + (y2 - y4)^2)^1.5 + 5*(y5 - y2)/((x2 - x5)^2 + (y2 - y5)^2)^1.5
          + 6*(y6 - y2)/((x2 - x6)^2 + (y2 - y6)^2)^1.5 + 7*(y7 - y2)/((x2 - x7)^2 + (y2 - y7)^2)^1.5 &amp;
        vy3' == (y1 - y3)/((x1 - x3)^2 + (y1 - y3)^2)^1.5 + 2*(y2 - y3)/((x2 - x3)^2 + (y2 - y3)^2)^1.5
          + 4*(y4 - y3)/((x3 - x4)^2 + (y3 - y4)^2)^1.5 + 5*(y5 - y3)/((x3 - x5)^2 + (y3 - y5)^2)^1.5
          + 6*(y6 - y3)/((x3 - x6)^2 + (y3 - y6)^2)^1.5 + 7*(y7 - y3)/((x3 - x7)^2 + (y3 - y7)^2)^1.5 &amp;
        vy4' == (y1 - y4)/((x1 - x4)^2 + (y1 - y4)^2)^1.5 + 2*(y2 - y4)/((x2 - x4)^2 + (y2 - y4)^2)^1.5
          + 3*(y3 - y4)/((x3 - x4)^2 + (y3 - y4)^2)^1.5 + 5*(y5 - y4)/((x4 - x5)^2 + (y4 - y5)^2)^1.5
          + 6*(y6 - y4)/((x4 - x6)^2 + (y4 - y6)^2)^1.5 + 7*(y7 - y4)/((x4 - x7)^2 + (y4 - y7)^2)^1.5 &amp;
        vy5' == (y1 - y5)/((x1 - x5)^2 + (y1 - y5)^2)^1.5 + 2*(y2 - y5)/((x2 - x5)^2 + (y2 - y5)^2)^1.5
          + 3*(y3 - y5)/((x3 - x5)^2 + (y3 - y5)^2)^1.5 + 4*(y4 - y5)/((x4 - x5)^2 + (y4 - y5)^2)^1.5
          + 6*(y6 - y5)/((x5 - x6)^2 + (y5 - y6)^2)^1.5 + 7*(y7 - y5)/((x5 - x7)^2 + (y5 - y7)^2)^1.5 &amp;
        vy6' == (y1 - y6)/((x1 - x6)^2 + (y1 - y6)^2)^1.5 + 2*(y2 - y6)/((x2 - x6)^2 + (y2 - y6)^2)^1.5
          + 3*(y3 - y6)/((x3 - x6)^2 + (y3 - y6)^2)^1.5 + 4*(y4 - y6)/((x4 - x6)^2 + (y4 - y6)^2)^1.5
          + 5*(y5 - y6)/((x5 - x6)^2 + (y5 - y6)^2)^1.5 + 7*(y7 - y6)/((x6 - x7)^2 + (y6 - y7)^2)^1.5 &amp;
        vy7' == (y1 - y7)/((x1 - x7)^2 + (y1 - y7)^2)^1.5 + 2*(y2 - y7)/((x2 - x7)^2 + (y2 - y7)^2)^1.5
          + 3*(y3 - y7)/((x3 - x7)^2 + (y3 - y7)^2)^1.5 + 4*(y4 - y7)/((x4 - x7)^2 + (y4 - y7)^2)^1.5
          + 5*(y5 - y7)/((x5 - x7)^2 + (y5 - y7)^2)^1.5 + 6*(y6 - y7)/((x6 - x7)^2 + (y6 - y7)^2)^1.5
      </flow>
    </location>
  </component>
</sspaceex>
