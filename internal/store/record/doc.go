// Package record defines what the store keeps in etcd.
package record
