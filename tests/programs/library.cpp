// Synchronizes only through the C++ library.
#include <condition_variable>
#include <future>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

struct Shape {
  virtual ~Shape() = default;
  virtual int sides() const { return 4; }
};

static int seed;

static int table(int index) {
  static const std::vector<int> values(8, seed);
  return values[index];
}

int main(int argc, char **) {
  seed = argc;
  std::mutex mutex;
  std::condition_variable changed;
  std::vector<int> results;
  std::promise<std::shared_ptr<Shape>> promise;
  auto future = promise.get_future().share();
  std::vector<std::thread> threads;
  for (int index = 0; index < 3; index++)
    threads.emplace_back([&, index, future] {
      int result = table(index);
      std::shared_ptr<Shape> shape = future.get();
      std::lock_guard lock(mutex);
      results.push_back(result + shape->sides());
      changed.notify_all();
    });
  promise.set_value(std::make_shared<Shape>());
  {
    std::unique_lock lock(mutex);
    changed.wait(lock, [&] { return results.size() == 3; });
  }
  for (auto &thread : threads) thread.join();
  return results != std::vector<int>(3, 5);
}
