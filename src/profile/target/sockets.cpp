#include "profile/target/sockets.hpp"

#include "profile/target/proc_files.hpp"

#include <algorithm>
#include <cstring>
#include <set>
#include <span>
#include <thread>

#include <linux/inet_diag.h>
#include <linux/netlink.h>
#include <linux/sock_diag.h>
#include <linux/unix_diag.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <sys/socket.h>
#include <sys/stat.h>

namespace locklab::proc {
namespace {

using Bytes = std::span<const char>;
using Sockets = std::map<std::uint64_t, Socket>;

/// What `bytes` lack is zero.
template <class T>
T read_as(Bytes bytes) {
    T value{};
    std::memcpy(&value, bytes.data(), std::min(sizeof value, bytes.size()));
    return value;
}

Bytes after(Bytes bytes, std::size_t size) {
    return bytes.subspan(std::min((size + 3) / 4 * 4, bytes.size()));
}

/// Empty if there is none.
Bytes attribute_in(Bytes attributes, unsigned type) {
    while (attributes.size() >= sizeof(nlattr)) {
        const auto header = read_as<nlattr>(attributes);
        const std::size_t size =
            std::clamp<std::size_t>(header.nla_len, sizeof header, attributes.size());
        if (header.nla_type == type) {
            return attributes.first(size).subspan(sizeof header);
        }
        attributes = after(attributes, size);
    }
    return {};
}

Descriptor open_diagnostics(const Descriptor& folder) {
    const auto open = [] {
        return Descriptor(::socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, NETLINK_SOCK_DIAG));
    };
    struct stat ours{};
    struct stat theirs{};
    if (::stat("/proc/self/ns/net", &ours) != 0 ||
        (::fstatat(folder.get(), "ns/net", &theirs, 0) == 0 && ours.st_ino == theirs.st_ino)) {
        return open();
    }
    // A socket stays in the namespace that it was made in, so a thread goes there only to make it.
    Descriptor link;
    std::thread([&] {
        if (::setns(open_in(folder, "ns/net").get(), CLONE_NEWNET) == 0) {
            link = open();
        }
    }).join();
    return link;
}

/// Returns whether the kernel came to the end of its list. The code for each family is a module.
template <class Request, class OnSocket>
bool dump(const Descriptor& link, const Request& request, OnSocket on_socket) {
    struct Message {
        nlmsghdr header;
        Request body;
    };
    const Message message{.header = {.nlmsg_len = sizeof(Message),
                                     .nlmsg_type = SOCK_DIAG_BY_FAMILY,
                                     .nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP,
                                     .nlmsg_seq = 0,
                                     .nlmsg_pid = 0},
                          .body = request};
    std::vector<char> buffer(64U << 10U);
    // The kernel writes each batch as the last is read, so there is never anything to wait for.
    for (ssize_t count = ::write(link.get(), &message, sizeof message); count > 0;) {
        count = ::recv(link.get(), buffer.data(), buffer.size(), MSG_DONTWAIT);
        Bytes rest = Bytes(buffer).first(static_cast<std::size_t>(std::max<ssize_t>(count, 0)));
        while (rest.size() >= sizeof(nlmsghdr)) {
            const auto header = read_as<nlmsghdr>(rest);
            if (header.nlmsg_type != SOCK_DIAG_BY_FAMILY || header.nlmsg_len < sizeof header ||
                header.nlmsg_len > rest.size()) {
                return header.nlmsg_type == NLMSG_DONE &&
                       read_as<int>(rest.subspan(sizeof header)) >= 0;
            }
            on_socket(rest.first(header.nlmsg_len).subspan(sizeof header));
            rest = after(rest, header.nlmsg_len);
        }
    }
    return false;
}

bool add_unix_sockets(const Descriptor& link, Sockets& sockets) {
    unix_diag_req request{};
    request.sdiag_family = AF_UNIX;
    request.udiag_states = ~0U;
    request.udiag_show = UDIAG_SHOW_NAME | UDIAG_SHOW_PEER;
    const bool is_whole = dump(link, request, [&](Bytes body) {
        const auto found = read_as<unix_diag_msg>(body);
        const Bytes attributes = after(body, sizeof found);
        const Bytes peer = attribute_in(attributes, UNIX_DIAG_PEER);
        Socket& socket = sockets[found.udiag_ino];
        socket.peer = peer.empty() ? 0 : read_as<std::uint32_t>(peer);
        // An accepted socket has the name of the one that listened, and its client has none.
        if (!attribute_in(attributes, UNIX_DIAG_NAME).empty()) {
            socket.role = peer.empty() ? Socket::Role::listening : Socket::Role::accepted;
        }
    });
    for (auto& [inode, socket] : sockets) {
        const auto peer = sockets.find(socket.peer);
        if (socket.role == Socket::Role::paired && peer != sockets.end() &&
            peer->second.role <= Socket::Role::accepted) {
            socket.role = Socket::Role::connected;
        }
    }
    return is_whole;
}

/// An address and a port. IPv4's are as IPv6 maps them, since one end may be of each.
using Endpoint = std::pair<std::array<std::uint32_t, 4>, std::uint16_t>;

Endpoint endpoint_of(unsigned family, std::span<const std::uint32_t, 4> words, std::uint16_t port) {
    return {family == AF_INET ? std::array<std::uint32_t, 4>{0, 0, htonl(0xffff), words[0]}
                              : std::array{words[0], words[1], words[2], words[3]},
            port};
}

void add_tcp_sockets(const Descriptor& link, Sockets& sockets) {
    std::set<std::uint16_t> listening;
    std::map<std::pair<Endpoint, Endpoint>, std::uint64_t> connections;
    for (const int family : {AF_INET, AF_INET6}) {
        inet_diag_req_v2 request{};
        request.sdiag_family = static_cast<std::uint8_t>(family);
        request.sdiag_protocol = IPPROTO_TCP;
        request.idiag_ext = 1U << (INET_DIAG_INFO - 1U);
        request.idiag_states = 1U << TCP_ESTABLISHED | 1U << TCP_LISTEN;
        dump(link, request, [&](Bytes body) {
            const auto found = read_as<inet_diag_msg>(body);
            Socket& socket = sockets[found.idiag_inode];
            if (found.idiag_state == TCP_LISTEN) {
                socket.role = Socket::Role::listening;
                listening.insert(found.id.idiag_sport);
                return;
            }
            if (const Bytes info = attribute_in(after(body, sizeof found), INET_DIAG_INFO);
                !info.empty()) {
                const auto times = read_as<tcp_info>(info);
                socket.spoke_last = times.tcpi_last_data_sent < times.tcpi_last_data_recv;
                socket.may_have_spoken_last =
                    times.tcpi_last_data_sent <= times.tcpi_last_data_recv;
            }
            connections[{endpoint_of(found.idiag_family, found.id.idiag_src, found.id.idiag_sport),
                         endpoint_of(found.idiag_family, found.id.idiag_dst,
                                     found.id.idiag_dport)}] = found.idiag_inode;
        });
    }
    for (const auto& [ends, inode] : connections) {
        const auto peer = connections.find({ends.second, ends.first});
        sockets[inode].peer = peer == connections.end() ? 0 : peer->second;
        sockets[inode].role = listening.contains(ends.first.second) ? Socket::Role::accepted
                                                                    : Socket::Role::connected;
    }
}

} // namespace

std::optional<Sockets> read_sockets(const Descriptor& folder) {
    Sockets sockets;
    const Descriptor link = open_diagnostics(folder);
    if (!link || !add_unix_sockets(link, sockets)) {
        return std::nullopt;
    }
    add_tcp_sockets(link, sockets);
    return sockets;
}

} // namespace locklab::proc
