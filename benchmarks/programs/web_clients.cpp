// Each client asks web_server for one random file after another. Prints the mean and the longest
// response time of the requests after the first tenth, and stops the server.
#include "arguments.h"
#include "verify.h"

#include <httplib.h>
#include <numeric>

namespace {

using Clock = std::chrono::steady_clock;

/// Each file starts with its own number.
void fetch(httplib::Client &client, long file, size_t fileBytes) {
  std::string start;
  size_t bytes = 0;
  const httplib::Result result =
      client.Get("/" + std::to_string(file), [&](const char *data, size_t count) {
        start.append(data, std::min(count, 16 - start.size()));
        bytes += count;
        return true;
      });
  verify(result && bytes == fileBytes && std::stol(start) == file, "the right file came whole");
}

} // namespace

int main(int argc, char **argv) try {
  requireArguments(argc, 5, "web_clients PORT CLIENTS FILES FILE_BYTES REQUESTS");
  const int port = static_cast<int>(numberFrom(argv[1], 1, UINT16_MAX));
  const long files = positiveNumber(argv[3]);
  const size_t fileBytes = positiveNumber(argv[4]);
  std::vector<double> seconds(positiveNumber(argv[5]));
  std::atomic<size_t> started = 0;
  std::vector<std::jthread> clients(positiveNumber(argv[2]));
  for (size_t index = 0; index < clients.size(); ++index) {
    clients[index] = std::jthread([&, index] {
      httplib::Client client("127.0.0.1", port);
      client.set_keep_alive(true);
      client.set_read_timeout(std::chrono::minutes(1));
      std::mt19937 random(index);
      for (size_t request = 0; (request = started++) < seconds.size();) {
        const Clock::time_point start = Clock::now();
        fetch(client, static_cast<long>(random() % files), fileBytes);
        seconds[request] = std::chrono::duration<double>(Clock::now() - start).count();
      }
    });
    // The server's queue of connections is short.
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  clients.clear();
  httplib::Client("127.0.0.1", port).Post("/stop");
  seconds.erase(seconds.begin(), seconds.begin() + std::ssize(seconds) / 10);
  printf("%g %g\n",
         std::reduce(seconds.begin(), seconds.end()) / static_cast<double>(seconds.size()),
         std::ranges::max(seconds));
  return 0;
} catch (const std::exception &error) {
  fprintf(stderr, "web_clients: %s\n", error.what());
  return 1;
}
