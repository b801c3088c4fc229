<!-- A right hand, 510 g, from the wrist's centre. As in the Michelangelo, each digit is one curved piece on one hinge.
     Digits are drawn closed, and turned back by half their travel: zero is half open. -->
<mujocoinclude>
  <inertial pos="0.05 -0.003 0.003" mass="0.41" diaginertia="0.00025 0.00055 0.0004"/>
  <geom name="palm" class="touch" type="box" pos="0.052 -0.009 0.001" size="0.04 0.014 0.036" euler="0 0 -14"/>
  <geom class="look" type="cylinder" size="0.0175 0.024" material="rubber"/>
  <geom class="look" type="cylinder" size="0.009 0.0255" material="metal"/>
  <geom class="look" mesh="palm" material="shell"/>
  <geom class="look" mesh="thenar" material="shell"/>
  <geom class="look" mesh="heel" material="shell"/>
  <site name="pinch" pos="0.16 0.018 0.02"/>
  <body name="load" pos="0.135 0.018 0.01">
    <inertial pos="0 0 0" mass="0" diaginertia="0 0 0"/>
  </body>
  <body name="fingers" pos="0.088 -0.02 0" euler="0 0 -21.3">
    <joint name="fingers" axis="0 0 1" armature="0.0007"/>
    <inertial pos="0.035 0.006 0.002" mass="0.07" diaginertia="0.00004 0.00007 0.00004"/>
    <geom name="index_base" class="touch" fromto="0 0 0.03 0.042 -0.001 0.031" size="0.0095"/>
    <geom name="index_tip" class="touch" fromto="0.042 -0.001 0.031 0.07 0.029 0.029" size="0.009"/>
    <geom name="middle_base" class="touch" fromto="0 0 0.01 0.045 -0.003 0.01" size="0.0095"/>
    <geom name="middle_tip" class="touch" fromto="0.045 -0.003 0.01 0.07 0.029 0.011" size="0.009"/>
    <geom name="ring_base" class="touch" fromto="0 0 -0.01 0.041 -0.003 -0.011" size="0.009"/>
    <geom name="ring_tip" class="touch" fromto="0.041 -0.003 -0.011 0.066 0.024 -0.01" size="0.0085"/>
    <geom name="little_base" class="touch" fromto="-0.004 0.001 -0.028 0.03 -0.001 -0.031" size="0.008"/>
    <geom name="little_tip" class="touch" fromto="0.03 -0.001 -0.031 0.051 0.017 -0.03" size="0.0075"/>
    <geom class="look" mesh="index" material="shell"/>
    <geom class="look" mesh="index_pad" material="rubber"/>
    <geom class="look" mesh="middle" material="shell"/>
    <geom class="look" mesh="middle_pad" material="rubber"/>
    <geom class="look" mesh="ring" material="shell"/>
    <geom class="look" mesh="ring_pad" material="rubber"/>
    <geom class="look" mesh="little" material="shell"/>
    <geom class="look" mesh="little_pad" material="rubber"/>
    <site name="finger_pad" pos="0.07 0.029 0.02" size="0.009"/>
  </body>
  <body name="thumb" pos="0.048 0.024 0.02" euler="0 0 14.9">
    <joint name="thumb" axis="0 0 -1" armature="0.0015"/>
    <inertial pos="0.05 0.012 0" mass="0.03" diaginertia="0.000003 0.00003 0.00003"/>
    <geom name="thumb_base" class="touch" fromto="0 0 0 0.072 0.018 0" size="0.011"/>
    <geom name="thumb_tip" class="touch" fromto="0.072 0.018 0 0.112 0.004 0" size="0.01"/>
    <geom class="look" mesh="thumb" material="shell"/>
    <geom class="look" mesh="thumb_pad" material="rubber"/>
    <site name="thumb_pad" pos="0.112 0.004 0" size="0.01"/>
  </body>
</mujocoinclude>
