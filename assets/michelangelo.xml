<!-- A right arm with a transradial socket, and a Michelangelo-like wrist and hand. Sources: docs/parameters.md. -->
<mujoco model="michelangelo">
  <include file="parts/common.xml"/>

  <asset>
    <mesh file="upper_arm.obj" smoothnormal="true"/>
    <mesh file="stump.obj" smoothnormal="true"/>
    <mesh file="socket.obj" smoothnormal="true"/>
  </asset>

  <worldbody>
    <body name="shoulder" pos="0 0 1.4">
      <include file="parts/shoulder.xml"/>
      <geom class="look" mesh="upper_arm" material="skin" euler="0 90 0"/>
      <body name="stump" pos="0 0 -0.3">
        <joint name="elbow" class="person" axis="0 -1 0" ref="90"/>
        <inertial pos="0.06 0 0" mass="0.6" diaginertia="0.0005 0.0013 0.0013"/>
        <geom class="look" mesh="stump" material="skin"/>
        <site name="elbow"/>
        <body name="socket" pos="0.08 0 0">
          <!-- Soft tissue between bone and socket: it pistons, tilts and twists. -->
          <joint name="socket_slip" type="slide" axis="1 0 0" stiffness="5000" damping="80"/>
          <joint name="socket_bend" axis="0 1 0" stiffness="80" damping="2"/>
          <joint name="socket_side" axis="0 0 1" stiffness="80" damping="2"/>
          <joint name="socket_twist" axis="1 0 0" stiffness="20" damping="0.4"/>
          <site name="socket"/>
          <inertial pos="0.05 0 0" mass="0.35" diaginertia="0.0005 0.0014 0.0014"/>
          <geom class="look" mesh="socket" material="carbon"/>
          <body name="rotator" pos="0.15 0 0">
            <joint name="pronation" class="wrist" axis="-1 0 0"/>
            <inertial pos="0.005 0 0" mass="0.15" diaginertia="0.00005 0.00006 0.00006"/>
            <geom class="look" type="cylinder" fromto="-0.004 0 0 0.004 0 0" size="0.0255" material="metal"/>
            <geom class="look" type="cylinder" fromto="0.004 0 0 0.016 0 0" size="0.024" material="rubber"/>
            <geom class="look" type="ellipsoid" pos="0.016 0 0" size="0.02 0.023 0.024" material="rubber"/>
            <body name="hand" pos="0.03 0 0">
              <joint name="flexion" class="wrist" axis="0 0 1"/>
              <include file="parts/hand.xml"/>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>

  <actuator>
    <position name="own_elbow" joint="elbow" class="person"/>
  </actuator>
</mujoco>
