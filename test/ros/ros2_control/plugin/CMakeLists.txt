cmake_minimum_required(VERSION 3.16)
project(test_arm LANGUAGES C CXX)
find_package(ament_cmake REQUIRED)
find_package(hardware_interface REQUIRED)
find_package(pluginlib REQUIRED)

# MUJOCO is the folder of the Python package, which has the headers and the library too.
file(GLOB MUJOCO_LIBRARY ${MUJOCO}/libmujoco.so.*)
add_library(test_arm SHARED arm.cpp)
target_include_directories(test_arm PRIVATE ${MUJOCO}/include)
target_link_libraries(test_arm PRIVATE
  hardware_interface::hardware_interface pluginlib::pluginlib ${MUJOCO_LIBRARY})
set_target_properties(test_arm PROPERTIES INSTALL_RPATH ${MUJOCO})

# The manifest has another name here, so that rosdep and colcon see one package in this repository.
pluginlib_export_plugin_description_file(hardware_interface plugin.xml)
install(TARGETS test_arm LIBRARY DESTINATION lib)
ament_package()
