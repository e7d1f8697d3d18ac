<?xml version="1.0" encoding="UTF-8"?>
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="followers">
    <note>Spacing error, its rate and the acceleration of three trucks behind a leader with acceleration u.</note>
    <param name="x1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x4" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x5" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x6" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x7" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x8" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x9" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="u" type="real" local="false" d1="1" d2="1" dynamics="any" controlled="false"/>
    <param name="lose" type="label" local="false"/>
    <param name="restore" type="label" local="false"/>
    <location id="1" name="connected">
      <invariant>u &gt;= -9 &amp; u &lt;= 1</invariant>
      <flow>
        x1' == x2 &amp;
        x2' == u - x3 &amp;
        x3' == 1.6050*x1 + 4.8680*x2 - 3.5754*x3 - 0.8198*x4 + 0.4270*x5 - 0.0450*x6 - 0.1942*x7 + 0.3626*x8 - 0.0946*x9 &amp;
        x4' == x5 &amp;
        x5' == x3 - x6 &amp;
        x6' == 0.8718*x1 + 3.8140*x2 - 0.0754*x3 + 1.1936*x4 + 3.6258*x5 - 3.2396*x6 - 0.5950*x7 + 0.1294*x8 - 0.0796*x9 &amp;
        x7' == x8 &amp;
        x8' == x6 - x9 &amp;
        x9' == 0.7132*x1 + 3.5730*x2 - 0.0964*x3 + 0.8472*x4 + 3.2568*x5 - 0.0876*x6 + 1.2726*x7 + 3.0720*x8 - 3.1356*x9
      </flow>
    </location>
    <location id="2" name="lost">
      <invariant>u &gt;= -9 &amp; u &lt;= 1</invariant>
      <flow>
        x1' == x2 &amp;
        x2' == u - x3 &amp;
        x3' == 1.6050*x1 + 4.8680*x2 - 3.5754*x3 &amp;
        x4' == x5 &amp;
        x5' == x3 - x6 &amp;
        x6' == 1.1936*x4 + 3.6258*x5 - 3.2396*x6 &amp;
        x7' == x8 &amp;
        x8' == x6 - x9 &amp;
        x9' == 0.7132*x1 + 3.5730*x2 - 0.0964*x3 + 0.8472*x4 + 3.2568*x5 - 0.0876*x6 + 1.2726*x7 + 3.0720*x8 - 3.1356*x9
      </flow>
    </location>
    <transition source="1" target="2">
      <label>lose</label>
    </transition>
    <transition source="2" target="1">
      <label>restore</label>
    </transition>
  </component>
  <component id="timer">
    <note>When the radio link may fail and return. The clock tau counts from the last change.</note>
    <param name="tau" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="longest" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="least_up" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="least_down" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="lose" type="label" local="false"/>
    <param name="restore" type="label" local="false"/>
    <location id="1" name="up">
      <invariant>tau &lt;= longest</invariant>
      <flow>tau' == 1</flow>
    </location>
    <location id="2" name="down">
      <invariant>tau &lt;= longest</invariant>
      <flow>tau' == 1</flow>
    </location>
    <transition source="1" target="2">
      <label>lose</label>
      <guard>tau &gt;= least_up</guard>
      <assignment>tau := 0</assignment>
    </transition>
    <transition source="2" target="1">
      <label>restore</label>
      <guard>tau &gt;= least_down</guard>
      <assignment>tau := 0</assignment>
    </transition>
  </component>
  <component id="arbitrary">
    <note>The link fails and returns at any time.</note>
    <param name="x1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x4" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x5" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x6" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x7" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x8" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x9" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="u" type="real" local="false" d1="1" d2="1" dynamics="any" controlled="false"/>
    <param name="lose" type="label" local="false"/>
    <param name="restore" type="label" local="false"/>
    <bind component="followers" as="trucks">
      <map key="x1">x1</map>
      <map key="x2">x2</map>
      <map key="x3">x3</map>
      <map key="x4">x4</map>
      <map key="x5">x5</map>
      <map key="x6">x6</map>
      <map key="x7">x7</map>
      <map key="x8">x8</map>
      <map key="x9">x9</map>
      <map key="u">u</map>
      <map key="lose">lose</map>
      <map key="restore">restore</map>
    </bind>
  </component>
  <component id="timed">
    <note>The link fails and returns as the timer allows.</note>
    <param name="x1" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x2" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x3" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x4" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x5" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x6" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x7" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x8" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="x9" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="u" type="real" local="false" d1="1" d2="1" dynamics="any" controlled="false"/>
    <param name="tau" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="longest" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="least_up" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="least_down" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="lose" type="label" local="false"/>
    <param name="restore" type="label" local="false"/>
    <bind component="followers" as="trucks">
      <map key="x1">x1</map>
      <map key="x2">x2</map>
      <map key="x3">x3</map>
      <map key="x4">x4</map>
      <map key="x5">x5</map>
      <map key="x6">x6</map>
      <map key="x7">x7</map>
      <map key="x8">x8</map>
      <map key="x9">x9</map>
      <map key="u">u</map>
      <map key="lose">lose</map>
      <map key="restore">restore</map>
    </bind>
    <bind component="timer" as="link">
      <map key="tau">tau</map>
      <map key="longest">longest</map>
      <map key="least_up">least_up</map>
      <map key="least_down">least_down</map>
      <map key="lose">lose</map>
      <map key="restore">restore</map>
    </bind>
  </component>
</sspaceex>
