package io.libxac.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.lang.reflect.Constructor;
import java.net.URLClassLoader;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import picocli.CommandLine;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** A command line that a release took is still taken. */
@Release.Needed
class ReleasedCommandTest {
  @ParameterizedTest
  @MethodSource(Release.ALL)
  void theCommandKeepsItsSubcommandsFlagsAndArguments(Release release)
      throws IOException, ReflectiveOperationException {
    try (URLClassLoader loader = release.load()) {
      Class<?> main = loader.loadClass(Main.class.getName());
      assertThat(main).isNotEqualTo(Main.class);
      CommandSpec released = command(main);
      assertThat(released.subcommands().get("recover").getCommandSpec().optionsMap())
          .containsKey("--accept-suspect-data");
      assertKept(released, command(Main.class));
    }
  }

  private static void assertKept(CommandSpec released, CommandSpec present) {
    String name = released.qualifiedName();
    assertThat(present.optionsMap().keySet())
        .as("the flags of %s", name)
        .containsAll(released.optionsMap().keySet());
    released
        .optionsMap()
        .forEach((flag, old) -> assertTakes(name + " " + flag, old, present.findOption(flag)));
    for (OptionSpec option : present.options()) {
      boolean wasRequired =
          released.options().stream()
              .anyMatch(old -> isRequired(old) && option == present.findOption(old.longestName()));
      assertThat(isRequired(option) && !wasRequired)
          .as("%s newly requires %s", name, option.longestName())
          .isFalse();
    }
    assertArgumentsKept(name, released.positionalParameters(), present.positionalParameters());
    assertThat(present.subcommands().keySet())
        .as("the subcommands of %s", name)
        .containsAll(released.subcommands().keySet());
    released
        .subcommands()
        .forEach(
            (word, old) ->
                assertKept(old.getCommandSpec(), present.subcommands().get(word).getCommandSpec()));
  }

  /** A flag that an optional group requires can be left out with its group. */
  private static boolean isRequired(OptionSpec option) {
    return option.group() == null ? option.required() : option.group().multiplicity().min() > 0;
  }

  private static void assertArgumentsKept(
      String name, List<? extends ArgSpec> released, List<? extends ArgSpec> present) {
    assertThat(present.size()).as("arguments of %s", name).isGreaterThanOrEqualTo(released.size());
    for (int i = 0; i < present.size(); i++) {
      String argument = name + " " + present.get(i).paramLabel();
      if (i < released.size()) {
        assertTakes(argument, released.get(i), present.get(i));
      } else {
        assertThat(present.get(i).arity().min()).as("%s is new, so optional", argument).isZero();
      }
    }
  }

  /** It takes as few values and as many, and each of an enumeration's. */
  private static void assertTakes(String name, ArgSpec released, ArgSpec present) {
    assertThat(present.arity().min()).as(name).isLessThanOrEqualTo(released.arity().min());
    assertThat(present.arity().max()).as(name).isGreaterThanOrEqualTo(released.arity().max());
    if (released.completionCandidates() != null && present.completionCandidates() != null) {
      assertThat(present.completionCandidates())
          .as(name)
          .containsAll(released.completionCandidates());
    }
  }

  private static CommandSpec command(Class<?> main) throws ReflectiveOperationException {
    Constructor<?> constructor = main.getDeclaredConstructors()[0];
    constructor.setAccessible(true);
    return new CommandLine(constructor.newInstance(new Object[constructor.getParameterCount()]))
        .getCommandSpec();
  }
}
