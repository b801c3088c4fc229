<!-- A right arm with a transradial socket, and a Michelangelo-like wrist and hand. Sources: docs/prosthesis.md. -->
<mujoco model="michelangelo">
  <include file="parts/common.xml"/>

  <worldbody>
    <body name="shoulder" pos="0 0 1.4">
      <include file="parts/shoulder.xml"/>
      <body name="stump" pos="0 0 -0.3">
        <joint name="elbow" class="person" axis="0 -1 0" ref="90"/>
        <inertial pos="0.06 0 0" mass="0.6" diaginertia="0.0005 0.0013 0.0013"/>
        <site name="elbow"/>
        <body name="socket" pos="0.08 0 0">
          <include file="parts/socket.xml"/>
          <inertial pos="0.05 0 0" mass="0.35" diaginertia="0.0005 0.0014 0.0014"/>
          <body name="rotator" pos="0.15 0 0">
            <joint name="pronation" class="wrist" axis="-1 0 0"/>
            <inertial pos="0.005 0 0" mass="0.15" diaginertia="0.00005 0.00006 0.00006"/>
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
