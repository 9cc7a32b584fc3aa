// Serves the files 0, 1, 2... of a folder over loopback, and prints its port. MOST_PASSES is how
// many requests may be served while one waits, before that one goes first; with 0 all go in order.
#include "arguments.h"
#include "web_gate.h"

#include <fcntl.h>
#include <httplib.h>
#include <pagehint/pagehint.h>

namespace {

constexpr int ServedAtOnce = 2;
constexpr size_t ChunkBytes = 128 << 10;

bool sendChunk(int file, size_t offset, size_t length, httplib::DataSink &sink) {
  // Only those that are being served hold a buffer, since it takes room from the cache.
  std::vector<char> chunk(std::min(length, ChunkBytes));
  const ssize_t count = pread(file, chunk.data(), chunk.size(), static_cast<off_t>(offset));
  return count > 0 && sink.write(chunk.data(), count);
}

} // namespace

int main(int argc, char **argv) try {
  requireArguments(argc, 3, "web_server FOLDER CLIENTS MOST_PASSES");
  std::vector<int> files;
  const auto nextPath = [&] { return std::string(argv[1]) + "/" + std::to_string(files.size()); };
  for (int file = 0; (file = open(nextPath().c_str(), O_RDONLY)) >= 0;) {
    posix_fadvise(file, 0, 0, POSIX_FADV_RANDOM);
    files.push_back(file);
  }
  const auto bytesOf = [](int file) { return lseek(file, 0, SEEK_END); };
  Gate gate(ServedAtOnce, std::stol(argv[3]),
            [&](int file) { return pagehint_resident_bytes(file, 0, 0) > bytesOf(file) / 2; });

  httplib::Server server;
  server.new_task_queue = [clients = positiveNumber(argv[2])] {
    return new httplib::ThreadPool(clients + 1);
  };
  server.set_keep_alive_max_count(SIZE_MAX).set_tcp_nodelay(true);
  server.Get("/(\\d+)", [&](const httplib::Request &request, httplib::Response &response) {
    const int file = files.at(std::stoul(request.matches[1]));
    gate.enter(file);
    response.set_content_provider(
        bytesOf(file), "application/octet-stream",
        [file](size_t offset, size_t length, httplib::DataSink &sink) {
          return sendChunk(file, offset, length, sink);
        },
        [&gate, file](bool) { gate.leave(file); });
  });
  server.Post("/stop", [&](const httplib::Request &, httplib::Response &) { server.stop(); });
  const int port = server.bind_to_any_port("127.0.0.1");
  require(port > 0, "bind");
  printf("%d\n", port);
  fflush(stdout);
  return server.listen_after_bind() ? 0 : 1;
} catch (const std::exception &error) {
  fprintf(stderr, "web_server: %s\n", error.what());
  return 1;
}
