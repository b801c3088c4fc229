<!-- Soft tissue between bone and socket: it pistons, tilts and twists. -->
<mujocoinclude>
  <joint name="socket_slip" type="slide" axis="1 0 0" stiffness="5000" damping="80"/>
  <joint name="socket_bend" axis="0 1 0" stiffness="80" damping="2"/>
  <joint name="socket_side" axis="0 0 1" stiffness="80" damping="2"/>
  <joint name="socket_twist" axis="1 0 0" stiffness="20" damping="0.4"/>
  <site name="socket"/>
</mujocoinclude>
