from flareledger_cli.main import main

main(prog_name="flareledger")
