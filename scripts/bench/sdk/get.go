// What a user would write with Google's Go client to read one document, for comparison: get PATH
package main

import (
	"context"
	"encoding/json"
	"log"
	"os"

	"cloud.google.com/go/firestore"
	"golang.org/x/oauth2"
	"google.golang.org/api/option"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	ctx := context.Background()
	trust, err := credentials.NewClientTLSFromFile(os.Getenv("BENCH_CERTIFICATE"), "")
	check(err)
	client, err := firestore.NewClient(ctx, os.Getenv("GOOGLE_CLOUD_PROJECT"),
		option.WithEndpoint(os.Getenv("BENCH_TLS_HOST")),
		option.WithTokenSource(oauth2.StaticTokenSource(&oauth2.Token{AccessToken: os.Getenv("BENCH_TOKEN")})),
		option.WithGRPCDialOption(grpc.WithTransportCredentials(trust)))
	check(err)
	document, err := client.Doc(os.Args[1]).Get(ctx)
	check(err)
	check(json.NewEncoder(os.Stdout).Encode(document.Data()))
}
