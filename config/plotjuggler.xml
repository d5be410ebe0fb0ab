<?xml version="1.0" encoding="UTF-8"?>
<!-- A PlotJuggler layout for a vehicle with no namespace. docs/watching.md shows how to add one. -->
<root>
  <tabbed_widget name="Main Window" parent="main_window">
    <Tab tab_name="Tube" containers="1">
      <Container>
        <DockSplitter orientation="-" count="3" sizes="0.33;0.33;0.33">
          <DockArea name="Gauges: above 1 is outside">
            <plot mode="TimeSeries" style="Lines">
              <limitY min="0"/>
              <curve name="/tube/gauge/data" color="#1479c9"/>
              <curve name="/tube/w_gauge/data" color="#d98a00"/>
            </plot>
          </DockArea>
          <DockArea name="Half-widths in x, y and z, m">
            <plot mode="TimeSeries" style="Lines">
              <limitY min="0"/>
              <curve name="/tube/half_widths/data[0]" color="#1479c9"/>
              <curve name="/tube/half_widths/data[1]" color="#d98a00"/>
              <curve name="/tube/half_widths/data[2]" color="#0f9a78"/>
            </plot>
          </DockArea>
          <DockArea name="Recent coverage">
            <plot mode="TimeSeries" style="Lines">
              <limitY min="0" max="1.05"/>
              <curve name="/tube/coverage/data" color="#1479c9"/>
            </plot>
          </DockArea>
        </DockSplitter>
      </Container>
    </Tab>
    <Tab tab_name="Learning" containers="1">
      <Container>
        <DockSplitter orientation="-" count="3" sizes="0.33;0.33;0.33">
          <DockArea name="Volume, (m/s)³">
            <plot mode="TimeSeries" style="Lines">
              <limitY min="0"/>
              <curve name="/tube/volume/data" color="#1479c9"/>
            </plot>
          </DockArea>
          <DockArea name="Epoch">
            <plot mode="TimeSeries" style="Lines">
              <curve name="/tube/epoch/data" color="#1479c9"/>
            </plot>
          </DockArea>
          <DockArea name="The learner's progress">
            <plot mode="TimeSeries" style="Lines">
              <limitY min="0" max="1.05"/>
              <curve name="/learner/progress/data" color="#1479c9"/>
            </plot>
          </DockArea>
        </DockSplitter>
      </Container>
    </Tab>
    <currentTabIndex index="0"/>
  </tabbed_widget>
  <use_relative_time_offset enabled="1"/>
</root>
