# Four threads of which one runs at a time: threads.rb cpu|mutex

LEDGER = Mutex.new

def checksum
  (1..20_000).reduce(0) { |sum, number| (sum * 31 + number) % 65_521 }
end

def post_entry
  LEDGER.synchronize do
    checksum
    sleep 0.001
  end
end

threads = Array.new(4) { Thread.new { loop { ARGV[0] == "mutex" ? post_entry : checksum } } }
warn "started"
threads.each(&:join)
