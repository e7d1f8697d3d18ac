<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="ringmod">
    <note>A ring modulator mixes the signals U1 and U2 through four diodes with the currents q1 to q4. y1 to y7 are voltages, and y8 to y15 are currents.</note>
    <param name="y1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y4" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y5" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y6" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y7" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y8" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y9" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y10" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y11" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y12" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y13" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y14" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="y15" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="t" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="U1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="U2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="q1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="q2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="q3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="q4" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <location id="1" name="always">
      <invariant>
        U1 == 0.5*sin(2000*pi*t) &amp;
        U2 == 2*sin(20000*pi*t) &amp;
        q1 == 40.67286402e-9*(exp(17.7493332*(y3 - y5 - y7 - U2)) - 1) &amp;
        q2 == 40.67286402e-9*(exp(17.7493332*(-y4 + y6 - y7 - U2)) - 1) &amp;
        q3 == 40.67286402e-9*(exp(17.7493332*(y4 + y5 + y7 + U2)) - 1) &amp;
        q4 == 40.67286402e-9*(exp(17.7493332*(-y3 - y6 + y7 + U2)) - 1)
      </invariant>
      <flow>
        y1' == (y8 - y10/2 + y11/2 + y14 - y1/25000)/1.6e-8 &amp;
        y2' == (y9 - y12/2 + y13/2 + y15 - y2/25000)/1.6e-8 &amp;
        y3' == (y10 - q1 + q4)/2e-12 &amp;
        y4' == (-y11 + q2 - q3)/2e-12 &amp;
        y5' == (y12 + q1 - q3)/2e-12 &amp;
        y6' == (-y13 - q2 + q4)/2e-12 &amp;
        y7' == (-y7/50 + q1 + q2 - q3 - q4)/1e-8 &amp;
        y8' == -y1/4.45 &amp;
        y9' == -y2/4.45 &amp;
        y10' == (y1/2 - y3 - 17.3*y10)/0.0005 &amp;
        y11' == (-y1/2 + y4 - 17.3*y11)/0.0005 &amp;
        y12' == (y2/2 - y5 - 17.3*y12)/0.0005 &amp;
        y13' == (-y2/2 + y6 - 17.3*y13)/0.0005 &amp;
        y14' == (-y1 + U1 - (50 + 36.3)*y14)/0.002 &amp;
        y15' == (-y2 - (600 + 36.3)*y15)/0.002 &amp;
        t' == 1
      </flow>
    </location>
  </component>
</sspaceex>
