<?xml version="1.0" encoding="UTF-8"?>
<root>
  <tabbed_widget name="Main Window" parent="main_window">
    <Tab tab_name="Consensus" containers="1">
      <Container>
        <DockSplitter orientation="-" count="3" sizes="0.33;0.33;0.34">
          <DockArea name="Arms">
            <plot mode="TimeSeries" style="Lines">
              <curve name="/consensus/position_error/data" color="#0072b2"/>
              <curve name="/consensus/velocity_error/data" color="#e69f00"/>
            </plot>
          </DockArea>
          <DockArea name="Observers">
            <plot mode="TimeSeries" style="Lines">
              <curve name="/consensus/model_error/data" color="#0072b2"/>
              <curve name="/consensus/state_error/data" color="#e69f00"/>
            </plot>
          </DockArea>
          <DockArea name="Tracking">
            <plot mode="TimeSeries" style="Lines">
              <curve name="/arm1/tracking_error/data" color="#0072b2"/>
              <curve name="/arm2/tracking_error/data" color="#e69f00"/>
              <curve name="/arm3/tracking_error/data" color="#009e73"/>
              <curve name="/arm4/tracking_error/data" color="#d55e00"/>
              <curve name="/arm5/tracking_error/data" color="#cc79a7"/>
            </plot>
          </DockArea>
        </DockSplitter>
      </Container>
    </Tab>
    <currentTabIndex index="0"/>
  </tabbed_widget>
  <use_relative_time_offset enabled="1"/>
  <Plugins>
    <plugin ID="ROS2 Topic Subscriber">
      <max_array_size value="100"/>
      <selected_topics value="/consensus/position_error;/consensus/velocity_error;/consensus/model_error;/consensus/state_error;/arm1/tracking_error;/arm2/tracking_error;/arm3/tracking_error;/arm4/tracking_error;/arm5/tracking_error"/>
    </plugin>
  </Plugins>
  <previouslyLoaded_Streamer name="ROS2 Topic Subscriber"/>
</root>
