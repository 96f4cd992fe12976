import { provesWith } from "./setup.ts";

const common = {
  file: "lib/pages.rb",
  source: (line) => `def pages(total, size)\n${line}\nend\n`,
  faulty: "  total / size",
  mended: "  (total + size - 1) / size",
};

provesWith("RSpec, under Bundler", {
  ...common,
  needs: ["rspec", "bundle"],
  project: { Gemfile: 'source "https://rubygems.org"\ngem "rspec"\n' },
  testFile: "spec/pages_spec.rb",
  tests: (cases) =>
    `require "pages"\nRSpec.describe "pages" do\n${cases.map(([name, items, count]) => `  it("${name}") { expect(pages(${items}, 10)).to eq(${count}) }\n`).join("")}end\n`,
});

provesWith("minitest, under Rake", {
  ...common,
  needs: ["rake"],
  project: { Rakefile: 'require "rake/testtask"\nRake::TestTask.new\n' },
  testFile: "test/test_pages.rb",
  tests: (cases) =>
    `require "minitest/autorun"\nrequire "pages"\nclass TestPages < Minitest::Test\n${cases.map(([name, items, count]) => `  def test_${name}\n    assert_equal ${count}, pages(${items}, 10)\n  end\n`).join("")}end\n`,
});
