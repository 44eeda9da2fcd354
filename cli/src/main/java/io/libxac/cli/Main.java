package io.libxac.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.libxac.CorruptStoreException;
import io.libxac.XacException;
import java.io.File;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.UncheckedIOException;
import java.nio.file.FileSystemException;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.Objects;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.HelpCommand;
import picocli.CommandLine.ScopeType;

/** The entry point of the {@code xac} command. */
@Command(
    name = "xac",
    description = "Inspects, maintains and edits LIBXAC stores, also while they are in use.",
    scope = ScopeType.INHERIT,
    mixinStandardHelpOptions = true,
    versionProvider = Main.Version.class,
    exitCodeListHeading = "%nExit codes:%n",
    exitCodeList = {
      "0:done",
      "1:the key is absent",
      "2:bad usage or bad input; nothing was changed",
      "3:a file is damaged, suspect or of the wrong kind",
      "4:any other failure, such as no store, a full disk or an I/O error"
    },
    subcommands = {
      Demo.class,
      LoadCommand.class,
      DumpCommand.class,
      EntryCommands.Get.class,
      EntryCommands.Put.class,
      EntryCommands.Delete.class,
      EntryCommands.Scan.class,
      EntryCommands.Maps.class,
      StatCommand.class,
      StoreCommands.Verify.class,
      StoreCommands.Checkpoint.class,
      StoreCommands.Recover.class,
      StoreCommands.Backup.class,
      StoreCommands.Drop.class,
      StoreCommands.Compact.class,
      NodeCommands.Serve.class,
      NodeCommands.Remove.class,
      HelpCommand.class
    })
public final class Main {
  static final int DONE = 0;
  static final int ABSENT = 1;
  static final int BAD_INPUT = 2;
  static final int DAMAGED = 3;
  static final int FAILED = 4;

  private static final String SUSPECT_IN_JAVA = "Options.withSuspectDataAccepted(true)";
  private static final String SUSPECT_IN_SHELL = "xac recover --accept-suspect-data";

  private static final String TAKE_IN_JAVA = "by mapping it with " + SUSPECT_IN_JAVA;
  private static final String TAKE_IN_SHELL = "with " + SUSPECT_IN_SHELL + " STORE FILE";

  /** The commands that only read follow this advice by themselves, and the others cannot. */
  private static final String READ_IN_JAVA = "; to only read it, use Options.withReadOnly(true)";

  final Streams streams;

  private Main(Streams streams) {
    this.streams = streams;
  }

  /** Runs one command, and ends the JVM with its exit code. */
  public static void main(String[] arguments) {
    System.getProperties()
        .putIfAbsent("java.util.logging.SimpleFormatter.format", "xac: %5$s%6$s%n");
    Streams streams = Streams.standard();
    try {
      System.exit(run(streams, arguments));
    } catch (Error e) {
      System.exit(report(e, streams)); // Uncaught it would give 1, which means an absent key.
    }
  }

  static int run(Streams streams, String... arguments) {
    CommandLine command =
        new CommandLine(new Main(streams))
            .setExpandAtFiles(false)
            .registerConverter(Path.class, Main::path)
            .setOut(new PrintWriter(streams.out(), true, UTF_8))
            .setErr(new PrintWriter(streams.err(), true, UTF_8))
            .setExecutionExceptionHandler((e, failed, parsed) -> report(e, streams));
    command
        .getCommandSpec()
        .usageMessage()
        .footer("%nIn a checkout, ./xac bench [NAME...] runs the benchmarks.");
    return command.execute(arguments);
  }

  private static Path path(String argument) {
    try {
      return Path.of(argument);
    } catch (InvalidPathException e) {
      throw new CommandLine.TypeConversionException(
          File.separatorChar == '/'
              ? "this process's locale cannot encode the name; start it with LC_ALL=C.UTF-8"
              : e.getMessage());
    }
  }

  static final class Version implements CommandLine.IVersionProvider {
    @Override
    public String[] getVersion() {
      String version = Main.class.getPackage().getImplementationVersion();
      return new String[] {"xac " + Objects.toString(version, "(not packaged)")};
    }
  }

  private static int report(Throwable thrown, Streams streams) {
    Throwable e =
        thrown instanceof UncheckedIOException io ? Objects.requireNonNull(io.getCause()) : thrown;
    if (e instanceof IOException && "Broken pipe".equals(e.getMessage())) {
      return FAILED; // The reader has seen enough, as in `xac scan | head`.
    }
    boolean badInput = e instanceof IllegalArgumentException;
    if (!badInput && !(e instanceof XacException) && !(e instanceof IOException)) {
      e.printStackTrace(streams.err());
      return FAILED;
    }
    String message = String.valueOf(e instanceof FileSystemException ? e : e.getMessage());
    streams
        .err()
        .println(
            "xac: "
                + message
                    .replace(READ_IN_JAVA, "")
                    .replace(TAKE_IN_JAVA, TAKE_IN_SHELL)
                    .replace("NodeOptions.withTls", "--tls-key, --tls-cert and --tls-trust")
                    .replace("NodeOptions.withPlaintextAllowed(true)", "--allow-plaintext")
                    .replace(SUSPECT_IN_JAVA, SUSPECT_IN_SHELL));
    return badInput ? BAD_INPUT : e instanceof CorruptStoreException ? DAMAGED : FAILED;
  }
}
