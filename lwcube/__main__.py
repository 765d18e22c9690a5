from lwcube._cli import main

main()
