<!-- What both prostheses share. World: x forward, y left, z up. Every limb's frame: x distal, y palmar, z radial. -->
<mujocoinclude>
  <compiler angle="degree" meshdir="meshes"/>
  <option timestep="0.0025" integrator="implicitfast" cone="elliptic" impratio="100" tolerance="1e-6">
    <flag autoreset="disable"/>
  </option>

  <default>
    <!-- Stiff enough that a 20 g object sinks under a millimetre into a 70 N grip. -->
    <geom solref="0.005 1" solimp="0.97 0.995 0.001" friction="0.5 0.005 0.0001"/>
    <site group="4"/>
    <default class="look">
      <geom type="mesh" contype="0" conaffinity="0" mass="0" group="2"/>
    </default>
    <!-- The hand meets objects, never itself: the `pads` spring stands for fingers meeting thumb. -->
    <default class="touch">
      <geom type="capsule" contype="0" conaffinity="1" mass="0" group="3" priority="1" condim="4"
            friction="0.9 0.004 0.0001"/>
    </default>
    <!-- The person's joints follow their script whatever the load; the armature is that firmness, not a mass. -->
    <default class="person">
      <joint armature="200"/>
      <position kp="500000" dampratio="1"/>
    </default>
    <!-- Every force on the hand passes through the trunk, which gives way past a person's push of 150 N.
         It follows its script with the same lag as the shoulder, so that the hand keeps to its path. -->
    <default class="trunk">
      <joint armature="2"/>
      <position kp="14000" dampratio="1" forcerange="-150 150"/>
    </default>
    <default class="digit">
      <position kp="20" kv="0.4"/>
    </default>
    <default class="wrist">
      <joint armature="0.01"/>
      <position kp="150" kv="2"/>
    </default>
  </default>

  <asset>
    <material name="skin" rgba="0.8 0.6 0.48 1" specular="0.1"/>
    <material name="cloth" rgba="0.24 0.42 0.58 1" specular="0"/>
    <material name="carbon" rgba="0.2 0.21 0.24 1" specular="0.7"/>
    <material name="metal" rgba="0.68 0.7 0.74 1" specular="1"/>
    <material name="shell" rgba="0.94 0.94 0.93 1" specular="0.5"/>
    <material name="rubber" rgba="0.42 0.45 0.5 1" specular="0.15"/>
    <mesh file="sleeve.obj" smoothnormal="true"/>
    <mesh file="palm.obj" smoothnormal="true"/>
    <mesh file="thenar.obj" smoothnormal="true"/>
    <mesh file="heel.obj" smoothnormal="true"/>
    <mesh file="index.obj" smoothnormal="true"/>
    <mesh file="index_pad.obj" smoothnormal="true"/>
    <mesh file="middle.obj" smoothnormal="true"/>
    <mesh file="middle_pad.obj" smoothnormal="true"/>
    <mesh file="ring.obj" smoothnormal="true"/>
    <mesh file="ring_pad.obj" smoothnormal="true"/>
    <mesh file="little.obj" smoothnormal="true"/>
    <mesh file="little_pad.obj" smoothnormal="true"/>
    <mesh file="thumb.obj" smoothnormal="true"/>
    <mesh file="thumb_pad.obj" smoothnormal="true"/>
  </asset>

  <tendon>
    <!-- Its length is `grip`. Slack until the hand has closed; then the rubber pads give way. -->
    <fixed name="pads" springlength="-2 0.61087" stiffness="110">
      <joint joint="fingers" coef="0.8216"/>
      <joint joint="thumb" coef="1.1745"/>
    </fixed>
  </tendon>

  <!-- A motor's control is the angle of its self-locking shaft; kp and kv are the transmission between it and the joint. -->
  <actuator>
    <position name="trunk_x" joint="trunk_x" class="trunk"/>
    <position name="trunk_y" joint="trunk_y" class="trunk"/>
    <position name="trunk_z" joint="trunk_z" class="trunk"/>
    <position name="shoulder_turn" joint="shoulder_turn" class="person"/>
    <position name="shoulder_abduction" joint="shoulder_abduction" class="person"/>
    <position name="shoulder_flexion" joint="shoulder_flexion" class="person"/>
    <position name="flexion" joint="flexion" class="wrist"/>
    <position name="pronation" joint="pronation" class="wrist"/>
    <!-- One shaft drives both; the gears turn each digit's travel into the 70 degrees of `grip`. -->
    <position name="fingers" joint="fingers" class="digit" gear="1.6432"/>
    <position name="thumb" joint="thumb" class="digit" gear="2.3490"/>
  </actuator>

  <sensor>
    <force name="socket_force" site="socket"/>
    <torque name="socket_torque" site="socket"/>
    <framelinacc name="socket_acceleration" objtype="site" objname="socket"/>
    <torque name="elbow_torque" site="elbow"/>
  </sensor>
</mujocoinclude>
