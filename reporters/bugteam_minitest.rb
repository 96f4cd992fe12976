# Loaded into every Ruby of a gate command. Once minitest is defined, it also writes a line of JSON for each test.
module BugteamMinitest
  def record(result)
    require "json"
    status = result.passed? ? "passed" : result.skipped? ? "skipped" : "failed"
    file = result.source_location.first
    line = {
      file: (File.expand_path(file) if File.exist?(file.to_s)),
      name: "#{result.klass} › #{result.name.sub(/\Atest_\d{4}_/, "")}",
      status: status,
      error: (result.failure.message.scrub if status == "failed")
    }
    File.open(File.join(ENV["BUGTEAM_RESULTS"], "minitest.jsonl"), "a") { |out| out.puts(JSON.generate(line)) }
    super
  end
end

if ENV["BUGTEAM_RESULTS"]
  name_of = Module.instance_method(:name)
  TracePoint.new(:end) do |trace|
    next unless name_of.bind(trace.self).call == "Minitest::CompositeReporter"

    trace.self.prepend(BugteamMinitest)
    trace.disable
  end.enable
end
