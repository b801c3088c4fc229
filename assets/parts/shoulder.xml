<!-- The trunk leans and steps; the shoulder turns, abducts and flexes, in that order. -->
<mujocoinclude>
  <joint name="trunk_x" class="trunk" type="slide" axis="1 0 0"/>
  <joint name="trunk_y" class="trunk" type="slide" axis="0 1 0"/>
  <!-- A long, soft spring: the legs carry the weight of the arm. -->
  <joint name="trunk_z" class="trunk" type="slide" axis="0 0 1" stiffness="1" springref="38"/>
  <joint name="shoulder_turn" class="person" axis="0 0 1"/>
  <joint name="shoulder_abduction" class="person" axis="-1 0 0"/>
  <joint name="shoulder_flexion" class="person" axis="0 -1 0"/>
  <inertial pos="0 0 -0.13" mass="2" diaginertia="0.014 0.014 0.002"/>
  <geom class="look" mesh="sleeve" material="cloth" euler="0 90 0"/>
</mujocoinclude>
