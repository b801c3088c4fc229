<!-- A right arm with a transhumeral socket: powered elbow, rotation, deviation, flexion and hand. -->
<mujoco model="transhumeral">
  <include file="parts/common.xml"/>

  <asset>
    <mesh file="upper_socket.obj" smoothnormal="true"/>
    <mesh file="forearm.obj" smoothnormal="true"/>
  </asset>

  <worldbody>
    <body name="shoulder" pos="0 0 1.4">
      <include file="parts/shoulder.xml"/>
      <body name="socket" pos="0 0 -0.14" euler="0 90 0">
        <!-- Soft tissue between bone and socket, stiffened by a harness: it pistons, tilts and twists. -->
        <joint name="socket_slip" type="slide" axis="1 0 0" stiffness="5000" damping="80"/>
        <joint name="socket_bend" axis="0 1 0" stiffness="160" damping="8"/>
        <joint name="socket_side" axis="0 0 1" stiffness="160" damping="8"/>
        <joint name="socket_twist" axis="1 0 0" stiffness="80" damping="4"/>
        <site name="socket"/>
        <inertial pos="0.09 0 0" mass="0.9" diaginertia="0.0012 0.004 0.004"/>
        <geom class="look" mesh="upper_socket" material="carbon" pos="-0.01 0 0"/>
        <geom class="look" type="cylinder" fromto="0.16 -0.033 0 0.16 0.033 0" size="0.034" material="rubber"/>
        <geom class="look" type="cylinder" fromto="0.16 -0.036 0 0.16 0.036 0" size="0.018" material="metal"/>
        <body name="forearm" pos="0.16 0 0" euler="0 -90 0">
          <joint name="elbow" axis="0 -1 0" ref="90" armature="0.05"/>
          <inertial pos="0.09 0 0" mass="0.5" diaginertia="0.0004 0.002 0.002"/>
          <geom class="look" mesh="forearm" material="carbon"/>
          <site name="elbow"/>
          <body name="rotator" pos="0.23 0 0">
            <joint name="pronation" class="wrist" axis="-1 0 0"/>
            <inertial pos="0.005 0 0" mass="0.25" diaginertia="0.00008 0.0001 0.0001"/>
            <geom class="look" type="cylinder" fromto="-0.004 0 0 0.004 0 0" size="0.0255" material="metal"/>
            <geom class="look" type="cylinder" fromto="0.004 0 0 0.016 0 0" size="0.024" material="rubber"/>
            <geom class="look" type="ellipsoid" pos="0.016 0 0" size="0.02 0.023 0.024" material="rubber"/>
            <body name="hand" pos="0.03 0 0">
              <joint name="deviation" class="wrist" axis="0 1 0"/>
              <joint name="flexion" class="wrist" axis="0 0 1"/>
              <include file="parts/hand.xml"/>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>

  <actuator>
    <position name="deviation" joint="deviation" class="wrist"/>
    <position name="elbow" joint="elbow" kp="1000" kv="20"/>
  </actuator>
</mujoco>
