<!-- A right arm with a transhumeral socket: powered elbow, rotation, deviation, flexion and hand. -->
<mujoco model="transhumeral">
  <include file="parts/common.xml"/>

  <worldbody>
    <body name="shoulder" pos="0 0 1.4">
      <include file="parts/shoulder.xml"/>
      <body name="socket" pos="0 0 -0.14" euler="0 90 0">
        <include file="parts/socket.xml"/>
        <inertial pos="0.09 0 0" mass="0.9" diaginertia="0.0012 0.004 0.004"/>
        <body name="forearm" pos="0.16 0 0" euler="0 -90 0">
          <joint name="elbow" axis="0 -1 0" ref="90" armature="0.05"/>
          <inertial pos="0.09 0 0" mass="0.5" diaginertia="0.0004 0.002 0.002"/>
          <site name="elbow"/>
          <body name="rotator" pos="0.23 0 0">
            <joint name="pronation" class="wrist" axis="-1 0 0"/>
            <inertial pos="0.005 0 0" mass="0.25" diaginertia="0.00008 0.0001 0.0001"/>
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
