"""A released entry point, which only forwards to `comparison.commands.harness_cost`."""

if __name__ == "__main__":
    import typer

    from comparison.commands.harness_cost import main

    typer.run(main)
