// An arm in MuJoCo as ros2_control hardware. Each cycle is one step of the physics.
//
// Its `folder` has the model, the orders that a test changes while it runs, and the log.
// hardware.py describes the last two.
#include <fcntl.h>
#include <mujoco/mujoco.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <deque>
#include <mutex>
#include <string>
#include <vector>

#include "hardware_interface/system_interface.hpp"
#include "pluginlib/class_list_macros.hpp"

namespace test_arm
{
using hardware_interface::CallbackReturn;
using hardware_interface::return_type;
using Names = std::vector<std::string>;
using Values = std::vector<double>;

// The brakes are closed until the first controller starts.
enum Mode { LIMP, POSITION, EFFORT, BRAKED };
constexpr double SERVO_BANDWIDTH = 150;  // rad/s
constexpr double JOG_SPEED = 2;          // rad/s
constexpr size_t LONGEST_DELAY = 100;    // cycles

struct Orders
{
  double refused_mode, compensates, delay, stopped, switch_time, push[8], sign[8], motor[8];
};

class Arm : public hardware_interface::SystemInterface
{
public:
  CallbackReturn on_init(const hardware_interface::HardwareInfo & info) override
  {
    if (SystemInterface::on_init(info) != CallbackReturn::SUCCESS) return CallbackReturn::ERROR;
    const std::string folder = info.hardware_parameters.at("folder");
    model_ = mj_loadModel((folder + "/model.mjb").c_str(), nullptr);
    log_ = open((folder + "/cycles").c_str(), O_WRONLY | O_CREAT | O_TRUNC, 0644);
    const int orders = open((folder + "/orders").c_str(), O_RDONLY);
    void * shared = mmap(nullptr, sizeof(Orders), PROT_READ, MAP_SHARED, orders, 0);
    n_ = info.joints.size();
    if (!model_ || model_->nv != n_ || log_ < 0 || shared == MAP_FAILED) {
      return CallbackReturn::ERROR;
    }
    orders_ = static_cast<const Orders *>(shared);
    data_ = mj_makeData(model_);
    still_ = mj_makeData(model_);
    for (int j = 0; j < n_; ++j) {
      data_->qpos[j] = std::stod(info.joints[j].parameters.at("home"));
    }
    position_ = target_ = Values(data_->qpos, data_->qpos + n_);
    effort_ = torque_ = wanted_ = servo_ = Values(n_);
    modes_.assign(n_, BRAKED);
    history_.assign(LONGEST_DELAY + 1, position_);
    return CallbackReturn::SUCCESS;
  }

  std::vector<hardware_interface::StateInterface> export_state_interfaces() override
  {
    std::vector<hardware_interface::StateInterface> all;
    for (int j = 0; j < n_; ++j) {
      all.emplace_back(info_.joints[j].name, "position", &data_->qpos[j]);
      all.emplace_back(info_.joints[j].name, "velocity", &data_->qvel[j]);
      all.emplace_back(info_.joints[j].name, "effort", &torque_[j]);
    }
    return all;
  }

  std::vector<hardware_interface::CommandInterface> export_command_interfaces() override
  {
    std::vector<hardware_interface::CommandInterface> all;
    for (int j = 0; j < n_; ++j) {
      all.emplace_back(info_.joints[j].name, "position", &position_[j]);
      all.emplace_back(info_.joints[j].name, "effort", &effort_[j]);
    }
    return all;
  }

  // A joint is in one mode at a time, though the manager would allow two.
  return_type prepare_command_mode_switch(const Names & start, const Names & stop) override
  {
    for (int j = 0; j < n_; ++j) {
      const Mode next = named(start, j);
      const bool busy = (modes_[j] == POSITION || modes_[j] == EFFORT) && named(stop, j) == LIMP;
      if (next != LIMP && (busy || next == orders_->refused_mode)) return return_type::ERROR;
    }
    return return_type::OK;
  }

  return_type perform_command_mode_switch(const Names & start, const Names & stop) override
  {
    usleep(1e6 * orders_->switch_time);
    const std::lock_guard<std::mutex> lock(mutex_);
    for (int j = 0; j < n_; ++j) {
      if (named(start, j) == LIMP && named(stop, j) == LIMP) continue;
      modes_[j] = named(start, j);
      position_[j] = target_[j] = data_->qpos[j];
      for (Values & earlier : history_) earlier[j] = position_[j];
      effort_[j] = 0;
    }
    return return_type::OK;
  }

  return_type read(const rclcpp::Time &, const rclcpp::Duration &) override
  {
    return return_type::OK;
  }

  return_type write(const rclcpp::Time &, const rclcpp::Duration &) override
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    mj_step1(model_, data_);
    run_servo();
    mju_copy(still_->qpos, data_->qpos, n_);
    mj_fwdPosition(model_, still_);
    mj_fwdVelocity(model_, still_);
    for (int j = 0; j < n_; ++j) {
      const double sent = orders_->sign[j] * effort_[static_cast<int>(orders_->motor[j])];
      torque_[j] = orders_->compensates * still_->qfrc_bias[j] + (modes_[j] == EFFORT ? sent : 0);
      if (modes_[j] == POSITION || modes_[j] == BRAKED || orders_->stopped) {
        torque_[j] = servo_[j] + data_->qfrc_bias[j];
      }
      data_->qfrc_applied[j] = torque_[j] + orders_->push[j];
    }
    const bool logged = log_cycle();
    mj_step2(model_, data_);
    return logged ? return_type::OK : return_type::ERROR;
  }

private:
  Mode named(const Names & interfaces, int j) const
  {
    const auto has = [&](const char * kind) {
      return std::count(interfaces.begin(), interfaces.end(), info_.joints[j].name + kind) > 0;
    };
    return has("/position") ? POSITION : has("/effort") ? EFFORT : LIMP;
  }

  // Critically damped, towards a target that follows the delayed command at a limited speed.
  void run_servo()
  {
    const double reach = JOG_SPEED * model_->opt.timestep, w = SERVO_BANDWIDTH;
    history_.pop_back();
    history_.push_front(position_);
    const Values & due = history_.at(std::lround(orders_->delay / model_->opt.timestep));
    for (int j = 0; j < n_; ++j) {
      if (!orders_->stopped) target_[j] += std::clamp(due[j] - target_[j], -reach, reach);
      if (!orders_->stopped && modes_[j] == EFFORT) target_[j] = data_->qpos[j];
      wanted_[j] = w * w * (target_[j] - data_->qpos[j]) - 2 * w * data_->qvel[j];
    }
    mj_mulM(model_, data_, servo_.data(), wanted_.data());
  }

  bool log_cycle()
  {
    const std::chrono::duration<double> now = std::chrono::system_clock::now().time_since_epoch();
    row_.assign({now.count(), static_cast<double>(modes_[0])});
    for (const double * part : {data_->qpos, data_->qvel, effort_.data(), position_.data()}) {
      row_.insert(row_.end(), part, part + n_);
    }
    return ::write(log_, row_.data(), row_.size() * sizeof(double)) > 0;
  }

  std::mutex mutex_;  // the manager may switch modes in another thread than its loop's
  mjModel * model_ = nullptr;
  mjData * data_ = nullptr;
  mjData * still_ = nullptr;  // the same pose at rest, where the bias is gravity alone
  const Orders * orders_ = nullptr;
  int n_ = 0, log_ = -1;
  std::vector<Mode> modes_;
  std::deque<Values> history_;  // the position commands, newest first
  Values position_, effort_, target_, torque_, wanted_, servo_, row_;
};
}  // namespace test_arm

PLUGINLIB_EXPORT_CLASS(test_arm::Arm, hardware_interface::SystemInterface)
