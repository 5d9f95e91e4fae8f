<robot name="gantry">
  <!-- One joint of each kind, and a finger to lock. -->
  <link name="base"/>
  <link name="column"><inertial><origin xyz="0.05 0 0.1"/><mass value="3"/><inertia ixx="0.05" iyy="0.04" izz="0.03" ixy="0.002" ixz="0" iyz="0.001"/></inertial>
    <visual><geometry><mesh filename="package://absent/column.stl"/></geometry></visual></link>
  <link name="carriage"><inertial><origin xyz="0.1 0.02 0"/><mass value="2"/><inertia ixx="0.02" iyy="0.03" izz="0.03" ixy="0" ixz="0.003" iyz="0"/></inertial></link>
  <link name="hand"><inertial><origin xyz="0.15 0 0.01"/><mass value="1"/><inertia ixx="0.004" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <link name="left"><inertial><mass value="0.1"/><inertia ixx="1e-4" iyy="1e-4" izz="1e-4" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <link name="right"><inertial><mass value="0.1"/><inertia ixx="1e-4" iyy="1e-4" izz="1e-4" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <joint name="turn" type="continuous"><parent link="base"/><child link="column"/><origin xyz="0 0 0.2" rpy="0.2 0 0"/><axis xyz="0 0 1"/>
    <limit effort="40" velocity="3"/><dynamics damping="0.3"/></joint>
  <joint name="lift" type="prismatic"><parent link="column"/><child link="carriage"/><origin xyz="0.1 0 0.1"/><axis xyz="0 0.6 0.8"/>
    <limit lower="-0.4" upper="0.4" effort="150" velocity="1"/></joint>
  <joint name="wrist" type="revolute"><parent link="carriage"/><child link="hand"/><origin xyz="0.25 0 0"/><axis xyz="0 1 0"/>
    <limit lower="-2" upper="2" effort="20" velocity="3"/></joint>
  <joint name="finger1" type="prismatic"><parent link="hand"/><child link="left"/><origin xyz="0.3 0.02 0"/><axis xyz="0 1 0"/>
    <limit lower="0" upper="0.04" effort="20" velocity="0.2"/></joint>
  <joint name="finger2" type="prismatic"><parent link="hand"/><child link="right"/><origin xyz="0.3 -0.02 0"/><axis xyz="0 -1 0"/>
    <limit lower="0" upper="0.04" effort="20" velocity="0.2"/><mimic joint="finger1"/></joint>
</robot>
